"""The time of ``make test``, with the site up to date and no test skipped."""

import os
import subprocess
from collections.abc import Iterator

from benchmarks.measure import Result, report, seconds, two_cores
from booktools.chapters import ROOT


def run() -> Iterator[Result]:
    _make("book")
    with two_cores():
        minutes = seconds(lambda: _make("test"), repeats=1) / 60
    yield Result("every test, on two cores", minutes, "minutes", at_most=8)


def _make(target: str) -> None:
    settings = os.environ | {"PENSIONLAB_NO_SKIPS": "1"}
    finished = subprocess.run(
        ["make", target], cwd=ROOT, env=settings, capture_output=True, text=True, check=False
    )
    if finished.returncode:
        raise RuntimeError(f"make {target} failed:\n{finished.stdout}{finished.stderr}")


if __name__ == "__main__":
    report(run())
