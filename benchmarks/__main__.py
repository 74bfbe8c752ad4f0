"""Run the benchmarks: ``python -m benchmarks [NAME ...]``.

Each prints all its figures, and refreshes those that the book's appendix lists. A missed target is
always added there, and makes the exit status 1.
"""

import argparse
import re
from importlib import import_module
from pathlib import Path

import pandas as pd

from benchmarks.measure import Result, report
from pensionlab.notebook import table

NAMES = (
    "guarantee",
    "regimes",
    "reader",
    "reserves",
    "control",
    "allocation",
    "programme",
    "marking",
    "build",
    "suite",
)
APPENDIX = Path(__file__).resolve().parent.parent / "book" / "appendices" / "benchmarks.md"


def record(name: str, results: list[Result]) -> None:
    """Refresh the table that follows the benchmark's marker. Where there is none, list them all."""
    frame = pd.DataFrame(
        {
            "measure": result.what[0].upper() + result.what[1:],
            "result": f"{float(f'{result.value:.3g}'):,g} {result.unit}",
            "target": result.target + ("" if result.met else " (missed)"),
        }
        for result in results
    )
    text, marker = APPENDIX.read_text(encoding="utf-8"), f"<!-- {name} -->\n"
    old = re.search(re.escape(marker) + r"((?:\n?\|.*\n)*)", text)
    if not old:
        raise SystemExit(f"{APPENDIX.name} has no line {marker.strip()}")
    listed = re.findall(r"(?m)^\| (.+?) \|", old[1].replace("\\", ""))
    if listed:
        frame = frame[frame["measure"].isin(listed) | frame["target"].str.endswith("(missed)")]
    text = f"{text[: old.start()]}{marker}\n{table(frame, index=False)}\n{text[old.end() :]}"
    APPENDIX.write_text(text, encoding="utf-8", newline="\n")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"NAME must be one of {', '.join(NAMES)}, got {', '.join(sorted(unknown))}")
    met = True
    for name in names:
        print(f"\n{name}")
        results = report(import_module(f"benchmarks.{name}").run())
        record(name, results)
        met &= all(result.met for result in results)
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
