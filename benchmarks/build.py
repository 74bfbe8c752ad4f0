"""The time to build the book from nothing, after no change, and after editing one chapter.

All of it happens in a copy of the project. Other work on a shared host can slow a build by a fifth,
so each is run three times, and the longest is given too.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Result, report, seconds, two_cores
from booktools.chapters import ROOT

# A chapter of middling length.
_CHAPTER = "book/guarantee/switching.md"
_EDIT = "\nOne more equation.\n\n$$\nx = 1\n$$ (eq-benchmark-{})\n"
_RUNS = 3


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as scratch, two_cores():
        root = Path(scratch)
        for name in ("book", "booktools", "pensionlab"):
            shutil.copytree(ROOT / name, root / name)
        for name in ("_config.yml", "_toc.yml"):
            shutil.copy(ROOT / name, root)

        whole = [_time(root, "--fresh") for _ in range(_RUNS)]
        unchanged = _time(root, expect="Nothing has")
        edited = []
        for count in range(_RUNS):
            with (root / _CHAPTER).open("a", encoding="utf-8") as chapter:
                chapter.write(_EDIT.format(count))
            edited.append(_time(root, expect="Running 1 of"))

    yield Result("the whole book, built from nothing on two cores", min(whole), "s", at_most=180)
    yield Result("the longest of those builds", max(whole), "s")
    yield Result("the book, with nothing changed", unchanged, "s")
    yield Result("the book, with one chapter edited", min(edited), "s", at_most=180 / 5)
    yield Result("the longest of those rebuilds", max(edited), "s")
    share = 100 * min(edited) / min(whole)
    yield Result("a rebuild, as a share of the whole build", share, "%", at_most=20)


def _time(root: Path, *arguments: str, expect: str = "Open") -> float:
    def build() -> None:
        # Four jobs are the default on two cores.
        command = [sys.executable, "-m", "booktools.build", "--jobs", "4", *arguments]
        finished = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
        if finished.returncode or expect not in finished.stdout:
            raise RuntimeError(f"The build went wrong:\n{finished.stdout}{finished.stderr}")

    return seconds(build, repeats=1)


if __name__ == "__main__":
    report(run())
