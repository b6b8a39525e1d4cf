"""Time every case beside its peer, and print the tables or write them into the manual."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import time
import traceback
from pathlib import Path

# Peers get one thread too; their libraries read this when they load.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "tests"))  # for the oracles

import firstpassage as fp  # noqa: E402
import pages  # noqa: E402
from harness import CASES, Case, Result, measure  # noqa: E402

PAGE, README = "performance.md", "../README.md"
COLUMNS = (
    *("Work", "Per", "Ours", "Floor", "Our error"),
    *("Peer", "Peer's time", "Peer's error", "Speed-up", "Target"),
)
HEADLINE_COLUMNS = ("Work", "Peer", "Speed-up", "Our error", "Peer's error")
WORDS = ("Work", "Per", "Peer")

Row = dict[str, str]


def row(result: Result) -> Row:
    case = result.case
    target = "" if case.target is None else f"{case.target:g}x"
    if case.target is not None and result.ratio < case.target:
        target += " (missed)"
    floor = pages.duration(result.floor) if result.floor else ""
    ours = pages.duration(result.ours), floor, result.errors.ours
    peer = case.peer, pages.duration(result.peer), result.errors.peer
    cells = case.work, case.unit, *ours, *peer, pages.ratio(result.ratio), target
    return dict(zip(COLUMNS, cells, strict=True))


def table(rows: list[Row], columns: tuple[str, ...]) -> list[str]:
    """Without the columns that are empty."""
    used = [column for column in columns if any(row.get(column) for row in rows)]
    lines = [pages.table_line(row.get(column, "") for column in used) for row in rows]
    return [*pages.table_head(used, WORDS), *lines] if rows else []


def published(topics: list[str]) -> dict[Case, Row]:
    """The rows that the manual has for today's cases."""
    sections = (pages.read_section(PAGE, f"make bench: {topic}") for topic in topics)
    rows = {(row["Work"], row["Peer"]): row for part in sections for row in pages.read_table(part)}
    return {case: rows[case.work, case.peer] for case in CASES if (case.work, case.peer) in rows}


def publish(rows: dict[Case, Row], topics: list[str]) -> None:
    cases = [case for case in CASES if case in rows]
    for topic in topics:
        own = [rows[case] for case in cases if case.topic == topic]
        pages.write_section(PAGE, f"make bench: {topic}", table(own, COLUMNS))
    pages.write_section(PAGE, "make bench: machine", [pages.machine()])
    headlines = [rows[case] for case in cases if case.headline]
    pages.write_section(README, "make bench", table(headlines, HEADLINE_COLUMNS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run the cases with one in their name or topic")
    parser.add_argument("--write", action="store_true", help="update those rows in the manual")
    options = parser.parse_args()

    fp.set_threads(1)
    topics = sorted(path.stem for path in (HERE / "cases").glob("*.py"))
    for topic in topics:
        importlib.import_module(f"cases.{topic}")
    words = [word.lower() for word in options.words] or [""]
    chosen = [c for c in CASES if any(word in f"{c.topic} {c.work}".lower() for word in words)]
    if not chosen:
        parser.error("no case has such a word")
    rows = published(topics) if options.write else {}
    elsewhere = pages.read_section(PAGE, "make bench: machine") != [pages.machine()]
    if elsewhere and rows.keys() - set(chosen):
        parser.error("the other rows were timed on another machine or version: write them all")

    failures = []
    for case in chosen:
        begin = time.perf_counter()
        rows.pop(case, None)
        try:
            rows[case] = row(measure(case))
        except Exception:
            traceback.print_exc()
            failures.append(f"failed: {case.work}, beside {case.peer}")
        else:
            spent = time.perf_counter() - begin
            print(pages.table_line(rows[case].values()), f"({spent:.0f} s)", flush=True)
    print(pages.machine())
    if options.write:
        publish(rows, topics)
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    main()
