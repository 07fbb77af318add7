"""Findings as text: lines for the terminal, and the generated part of the performance page."""
import collections
from pathlib import Path

from . import chart
from .errors import BenchError
from .results import Cell, Finding, server_names
from .rows import BASELINE, Row, Score
from .scenarios import SECTIONS

BEGIN = "<!-- The benchmark writes everything from here to the next marker. -->"
END = "<!-- End of the benchmark's part. -->"


def number(value: float) -> str:
    """Three significant digits."""
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if value >= max(0.9995 * size, 10_000):
            return f"{value / size:.3g}{suffix}"
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"


def target(row: Row) -> str:
    if row.must is None:
        return ""
    sign = "≥" if row.score in (Score.MORE, Score.FASTER) else "≤"
    times = "" if row.score is Score.VALUE else "x"
    return f"{sign} {row.must:g}{times}" + (f", aim {row.aim:g}{times}" if row.aim else "")


def _ratio(finding: Finding) -> str:
    score = finding.score()
    if score is None or finding.row.score is Score.VALUE:
        return ""
    if finding.row.score is not Score.FASTER:
        return f"{score:.2f}x"
    return f"{score:.2f}x {'smaller' if finding.row.unit == 'MB' else 'faster'}"


def _figure(finding: Finding, server: str) -> str:
    figure = finding.figure(server)
    if figure is not None:
        return number(figure)
    cell = finding.cells.get(server, Cell())
    return "failed" if cell.failed else "skipped" if cell.note else "-"


def _verdict(finding: Finding) -> str:
    ahead = finding.ahead_of_subject()
    return finding.verdict() + (f"; behind {', '.join(ahead)}" if ahead else "")


def _columns(finding: Finding, servers: list[str]) -> list[str]:
    return [finding.row.unit, *(_figure(finding, server) for server in servers), _ratio(finding),
            target(finding.row), _verdict(finding)]


def _titles(servers: list[str]) -> list[str]:
    return ["unit", *servers, f"against {BASELINE}", "target", "result"]


def _aligned(name: str, columns: list[str]) -> str:
    unit, *figures, ratio, goal, verdict = columns
    numbers = "".join(f" {figure:>9}" for figure in figures)
    return f"{name:<20} {unit:<14}{numbers}  {ratio:<14} {goal:<19} {verdict}".rstrip()


def terminal_heading(servers: list[str]) -> str:
    return _aligned("row", _titles(servers))


def terminal_lines(finding: Finding, servers: list[str]) -> str:
    notes = [f"    {server}: {cell.note}" for server, cell in finding.cells.items() if cell.failed]
    skips = [f"{server} {cell.note}" for server, cell in finding.cells.items()
             if cell.note and not cell.failed]
    line = _aligned(finding.row.name, _columns(finding, servers))
    return "\n".join([line + (f" ({'; '.join(skips)})" if skips else ""), *notes])


def summary(found: list[Finding]) -> str:
    judged = [finding for finding in found if finding.verdict()]
    short = [finding.row.name for finding in judged if "met" not in finding.verdict()]
    text = f"{len(judged) - len(short)} of {len(judged)} targets are met."
    return text + (f" Not met: {', '.join(short)}." if short else "")


def _table_line(columns: list[str]) -> str:
    return "| " + " | ".join(columns) + " |"


def _gaps(found: list[Finding]) -> list[str]:
    # A failure's own text may hold paths and raw bytes, so it stays in the results file.
    rows = collections.defaultdict(list)
    for finding in found:
        for server, cell in finding.cells.items():
            if cell.note and not cell.failed:
                rows[f"{server} {cell.note}"].append(f"`{finding.row.name}`")
    return [f"- Skipped because {reason}: {', '.join(names)}." for reason, names in rows.items()]


def _provenance(found: list[Finding]) -> list[str]:
    runs = [finding.run for finding in found]
    lines = [f"- Machine: {run.machine}." for run in runs]
    lines += [f"- {name}: {version}." for run in runs for name, version in run.versions.items()]
    lines.append(f"- Measured on {', '.join(sorted({run.date for run in runs}))}.")
    return list(dict.fromkeys(lines))


def markdown(found: list[Finding], chart_name: str) -> str:
    servers = server_names(found)
    lines = [f"![How many times better than Redis each server is]({chart_name})", "",
             *_provenance(found), "", summary(found)]
    for heading, scenarios in SECTIONS.items():
        part = [finding for finding in found
                if any(finding.row in scenario.rows for scenario in scenarios)]
        if not part:
            continue
        lines += ["", f"### {heading}", "", _table_line(["row", "measure", *_titles(servers)]),
                  _table_line(["---"] * 3 + ["--:"] * (len(servers) + 1) + ["---"] * 2)]
        for finding in part:
            scale = finding.run.scale
            title = finding.row.title + (f" (counts scaled by {scale:g})" if scale != 1 else "")
            lines.append(_table_line([f"`{finding.row.name}`", title, *_columns(finding, servers)]))
        if gaps := _gaps(part):
            lines += ["", *gaps]
    return "\n".join(lines)


def write_page(found: list[Finding], page: Path) -> None:
    """Replaces the page's part between the markers, and draws the chart beside the page."""
    before, begin, rest = page.read_text().partition(BEGIN)
    _, end, after = rest.partition(END)
    if not begin or not end:
        raise BenchError(f"{page}: the lines {BEGIN} and {END} are missing")
    picture = page.with_suffix(".svg")
    picture.write_text(chart.draw(found))
    page.write_text(f"{before}{BEGIN}\n\n{markdown(found, picture.name)}\n\n{END}{after}")
