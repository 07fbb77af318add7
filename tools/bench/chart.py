"""The headline rows as an SVG bar chart: how many times better than Redis, on a log scale."""
import math
from html import escape

from .results import Finding, server_names
from .rows import BASELINE

COLOURS = ["#0b6bcb", "#e69f00", "#8a8f98", "#009e73", "#cc79a7"]
WIDTH, LEFT, RIGHT, TOP = 900, 340, 840, 84
BAR, GAP = 11, 12


def _text(x: float, y: float, text: str, anchor: str = "start", size: int = 12) -> str:
    return (f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}">'
            f"{escape(text)}</text>")


def _box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y}" width="{width:.1f}" height="{height}" fill="{colour}"/>'


def _bars(finding: Finding, servers: list[str]) -> dict[str, float]:
    leads = {server: finding.advantage(server, BASELINE) for server in servers}
    return {server: lead for server, lead in leads.items() if lead and math.isfinite(lead)}


def draw(found: list[Finding]) -> str:
    servers = [name for name in server_names(found) if name != BASELINE]
    colours = {name: COLOURS[index % len(COLOURS)] for index, name in enumerate(servers)}
    groups = [(finding.row.title, bars) for finding in found
              if finding.row.charted and (bars := _bars(finding, servers))]
    powers = [math.log2(lead) for _, bars in groups for lead in bars.values()]
    low, high = math.floor(min([0, *powers])), math.ceil(max([1, *powers]))
    bottom = TOP + sum(len(bars) * BAR + GAP for _, bars in groups)

    def place(lead: float) -> float:
        return LEFT + (math.log2(lead) - low) / (high - low) * (RIGHT - LEFT)

    parts = [_box(0, 0, WIDTH, bottom + 12, "#ffffff"),
             _text(16, 26, "Times better than Redis, on one core (log scale)", size=16)]
    for index, name in enumerate(servers):
        parts += [_box(16 + 110 * index, 40, BAR, BAR, colours[name]),
                  _text(32 + 110 * index, 50, name)]
    for power in range(low, high + 1):
        x = place(2.0**power)
        parts += [_box(x, TOP - 8, 1, bottom - TOP + 8, "#dddddd" if power else "#333333"),
                  _text(x, TOP - 14, f"{2.0**power:g}x" if power else "Redis", "middle")]
    y = TOP
    for title, bars in groups:
        parts.append(_text(LEFT - 12, y + len(bars) * BAR / 2 + 4, title, "end"))
        for name, lead in bars.items():
            start, stop = sorted([place(1), place(lead)])
            parts += [_box(start, y, max(stop - start, 1), BAR - 1, colours[name]),
                      _text(stop + 5, y + BAR - 2, f"{lead:.1f}x", size=10)]
            y += BAR
        y += GAP
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 12}" '
            f'viewBox="0 0 {WIDTH} {bottom + 12}" font-family="sans-serif" fill="#222222">\n'
            + "\n".join(parts) + "\n</svg>\n")
