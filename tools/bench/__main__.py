"""The command line. The exit status is 0 even if targets are missed, 1 if kvd or Redis failed in a
row, and 2 if the run could not be made."""
import argparse
import datetime
import fnmatch
import os
import resource
import shlex
import signal
import sys
import tempfile
import time
from pathlib import Path

from . import host, programs, report, results
from .bench import Bench
from .errors import BenchError
from .rows import BASELINE, SUBJECT, Row
from .scenarios import ROWS, SCENARIOS

QUICK_SCALE = 0.05


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tools/dev bench", description="Measures kvd beside redis-server and other servers.")
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="names or patterns such as 'get-*' (default: all)")
    add("--list", action="store_true", help="list the rows and their targets")
    add("--skip", action="append", default=[], metavar="ROW", help="leave these rows out")
    add("--rival", action="append", default=[], metavar="NAME=COMMAND",
        help="another server: pogocache, one that takes Redis's options, or any command in which "
        "{port} stands for the port")
    add("--kvd", metavar="COMMAND", help="default: kvd in $KVD_BUILD_DIR")
    add("--redis", metavar="COMMAND", default="redis-server", help="default: redis-server")
    add("--scale", type=float, default=1.0, help="multiplies the numbers of keys (default: 1)")
    add("--quick", action="store_const", dest="scale", const=QUICK_SCALE,
        help=f"the same as --scale {QUICK_SCALE}")
    add("--rounds", type=int, default=7, help="the most rounds for a timed row (default: 7)")
    add("--dir", type=Path, help="where servers keep their files (default: $KVD_BUILD_DIR)")
    add("--save", type=Path, metavar="FILE",
        help="where the results go (default: a new file in $KVD_BUILD_DIR/bench-results)")
    add("--from", dest="sources", type=Path, nargs="+", metavar="FILE",
        help="report saved results instead of measuring; for each row the last file counts")
    add("--label", action="append", default=[], metavar="NAME=TEXT",
        help="describes a server on the page, where its --version says too little")
    add("--page", type=Path, metavar="FILE", help="write the tables into this page, and its chart")
    return parser


def _matching(patterns: list[str]) -> set[str]:
    names: set[str] = set()
    for pattern in patterns:
        matches = fnmatch.filter([row.name for row in ROWS], pattern)
        if not matches:
            raise BenchError(f"no row is called {pattern}; see --list")
        names.update(matches)
    return names


def _programs(options: argparse.Namespace, build_dir: Path) -> list[programs.Program]:
    commands = {SUBJECT: options.kvd or shlex.quote(str(build_dir / "kvd")),
                BASELINE: options.redis}
    for rival in options.rival:
        name, _, command = rival.partition("=")
        if not name or not command or name in commands:
            raise BenchError(f"--rival {rival}: expected NAME=COMMAND with a name of its own")
        commands[name] = command
    return [programs.identify(name, command) for name, command in commands.items()]


def _relabel(found: list[results.Finding], labels: list[str]) -> None:
    for label in labels:
        name, _, text = label.partition("=")
        if not text or name not in results.server_names(found):
            raise BenchError(f"--label {label}: expected NAME=TEXT for one of the servers")
        for finding in found:
            if name in finding.run.versions:
                finding.run.versions[name] = text


def _show(found: list[results.Finding], servers: list[str]) -> None:
    for finding in found:
        print(report.terminal_lines(finding, servers), flush=True)


def _run_scenarios(bench: Bench, path: Path) -> None:
    run = bench.results
    print(run.machine, *(f"{name}: {version}" for name, version in run.versions.items()), sep="\n")
    if bench.server_cpu == bench.load_cpu:
        print("There is one CPU, so servers and load share it.")
    print(f"Scale {run.scale:g}; results go to {path}\n")
    print(report.terminal_heading(list(run.versions)), flush=True)
    began = time.monotonic()
    for scenario in SCENARIOS:
        if bench.wants(*scenario.rows):
            scenario.run(bench, scenario.rows)
            results.save([run], path)
            _show(results.findings(list(scenario.rows), [run]), list(run.versions))
    print(f"\nThe run took {time.monotonic() - began:.0f} s.")


def _measure(options: argparse.Namespace, rows: list[Row]) -> results.Results:
    if not 0 < options.scale <= 100 or options.rounds < 1:
        raise BenchError("--scale must be above 0 and at most 100, and --rounds at least 1")
    build_dir = Path(os.environ.get("KVD_BUILD_DIR", ".")).resolve()
    if not (build_dir / "kvd-load").exists():
        raise BenchError(f"{build_dir} has no kvd-load; set KVD_BUILD_DIR to the build folder")
    servers = _programs(options, build_dir)
    now = datetime.datetime.now(datetime.timezone.utc)

    server_cpu, load_cpu = host.pick_cpus()
    os.sched_setaffinity(0, [load_cpu])
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    # Not in /tmp by default: where that is held in memory, a sync would cost nothing.
    with tempfile.TemporaryDirectory(prefix="bench-", dir=options.dir or build_dir) as folder:
        scratch = Path(folder).resolve()
        run = results.Results(now.date().isoformat(), host.describe(scratch), options.scale,
                              {server.name: server.version for server in servers})
        bench = Bench(servers, {row.name for row in rows}, options.rounds, build_dir, scratch,
                      server_cpu, load_cpu, run)
        _run_scenarios(bench,
                       options.save or build_dir / "bench-results" / f"{now:%Y%m%d-%H%M%S}.json")
    return run


def _main(options: argparse.Namespace) -> int:
    chosen = _matching(options.rows or ["*"]) - _matching(options.skip)
    rows = [row for row in ROWS if row.name in chosen]
    if options.list:
        for row in rows:
            print(f"{row.name:<20} {row.title} ({row.unit}) {report.target(row)}".rstrip())
        return 0

    if options.sources:
        found = results.findings(rows, [run for path in options.sources
                                        for run in results.load(path)])
        print(report.terminal_heading(results.server_names(found)))
        _show(found, results.server_names(found))
    else:
        found = results.findings(rows, [_measure(options, rows)])
    print(report.summary(found))
    if options.page:
        _relabel(found, options.label)
        report.write_page(found, options.page)
    return int(any(finding.verdict() == "FAILED" for finding in found))


def main() -> int:
    # Unwinding the stack removes the servers' files, which can take gigabytes.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        return _main(_parser().parse_intermixed_args())
    except (BenchError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
