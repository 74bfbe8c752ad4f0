"""The time to build the book from nothing, after no change, and after editing one chapter.

All of it happens in a copy of the project.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Result, report, seconds
from booktools.chapters import ROOT

# The chapter is a quick one, which makes the comparison with its preview the hardest to meet.
_CHAPTER = "book/foundations/pensions.md"
_EDIT = "\nOne more equation.\n\n$$\nx = 1\n$$ (eq-benchmark)\n"


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for name in ("book", "booktools", "pensionlab"):
            shutil.copytree(ROOT / name, root / name)
        for name in ("_config.yml", "_toc.yml"):
            shutil.copy(ROOT / name, root)

        whole = _time(root, "--fresh")
        yield Result("the whole book, built from nothing on two cores", whole, "s", at_most=150)
        yield Result("the book, with nothing changed", _time(root, expect="Nothing has"), "s")

        with (root / _CHAPTER).open("a", encoding="utf-8") as chapter:
            chapter.write(_EDIT)
        edited = _time(root, expect="Running 1 of")
        yield Result("the book, with one chapter edited", edited, "s")
        ratio = edited / _time(root, _CHAPTER)
        yield Result("the same, against that chapter's preview", ratio, "times", at_most=3)


def _time(root: Path, *arguments: str, expect: str = "Open") -> float:
    def build() -> None:
        command = [sys.executable, "-m", "booktools.build", "--jobs", "2", *arguments]
        finished = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
        if finished.returncode or expect not in finished.stdout:
            raise RuntimeError(f"The build went wrong:\n{finished.stdout}{finished.stderr}")

    return seconds(build, repeats=1)


if __name__ == "__main__":
    report(run())
