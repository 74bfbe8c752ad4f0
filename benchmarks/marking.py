"""Marking a class of 100 from a Canvas download, beside nbgrader, and after an interruption."""

import contextlib
import csv
import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from benchmarks.measure import Result, report, seconds
from booktools.chapters import METADATA, ROOT
from booktools.marks.feedback import write_feedback
from booktools.teaching.marking.run import mark_folder
from booktools.teaching.roster import Student
from booktools.teaching.setting.cells import _graded
from pensionlab.notebook._answers import answer_key

CHAPTERS = ("a", "b", "c")


def _notebook(chapter: str, student: str, face: int, answer: str = "") -> NotebookNode:
    """Return a notebook of one question: the student's, or with no answer the instructor's."""
    key = answer_key("price", face / 2, 0.001)
    hidden = (
        "\n### BEGIN HIDDEN TESTS\nfrom pensionlab.notebook import check_answer\n"
        f'check_answer("price", price, "{key}")\n### END HIDDEN TESTS'
    )
    question = new_markdown_cell(f"## Exercise 1 (Bond {chapter})\n\nHalve {face}.")
    check = new_code_cell("print(price)" + hidden * (not answer))
    cells = [
        _graded(question, chapter, role="question"),
        _graded(new_code_cell(answer or f"price = {face / 2}"), f"{chapter}-code", solution=True),
        _graded(check, f"{chapter}-check-price", role="check", points=1),
    ]
    whose = {"format": 2, "assignment": "week", "student": student}
    return new_notebook(cells=cells, metadata={**METADATA, "pensionlab": whose})


def _answer(number: int, chapter: str, face: int) -> str:
    """Student n gets the first n % 4 notebooks right. No two hand in the same text."""
    return f"price = {face} / {2 if CHAPTERS.index(chapter) < number % 4 else 3}  # {number}"


def _save(notebook: NotebookNode, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


@dataclass
class _Class:
    """A class with a draw for each student, and its download."""

    folder: Path
    size: int

    def __post_init__(self) -> None:
        self.coursework, self.download = self.folder / "week", self.folder / "submissions.zip"
        self.coursework.mkdir(parents=True)
        students = [Student(str(1000 + n), f"Student {n}") for n in range(self.size)]
        listed = "".join(f"{one.name},{one.id},A\n" for one in students)
        (self.coursework / "class.csv").write_text(f"Student,ID,Section\n{listed}")
        with zipfile.ZipFile(self.download, "w") as download:
            for number, one in enumerate(students):
                for chapter in CHAPTERS:
                    name, face = f"week-{chapter}.ipynb", 100 + number
                    master = _notebook(chapter, one.folder, face)
                    _save(master, self.coursework / "instructor" / one.folder / name)
                    work = _notebook(chapter, one.folder, face, _answer(number, chapter, face))
                    download.writestr(f"student_{one.id}_900_{name}", nbformat.writes(work))

    def mark(self, jobs: int) -> float:
        """Return the seconds from the download to the feedback, with nothing saved to reuse."""
        out, masters = self.folder / f"marks-{jobs}", self.coursework / "instructor"
        with contextlib.redirect_stdout(io.StringIO()):
            return seconds(
                lambda: write_feedback(mark_folder(self.download, masters, out, jobs=jobs)[0]), 1
            )

    def wrong_totals(self, out: str) -> int:
        (path,) = self.folder.glob(f"{out}/*/totals.csv")
        with path.open(encoding="utf-8-sig", newline="") as file:
            totals = {row["id"]: row["total"] for row in csv.DictReader(file)}
        return sum(totals.get(str(1000 + n)) != str(n % 4) for n in range(self.size))

    def interrupt_and_resume(self) -> tuple[int, int]:
        """Kill a run halfway. Return how many it had finished, and how many the next reused."""
        flags = ["--coursework", self.coursework, "--out", self.folder / "resumed", "--jobs", 2]
        command = [sys.executable, "-m", "booktools.marks", *map(str, [self.download, *flags])]

        def finished() -> int:
            return len(list(self.folder.glob("resumed/*/saved/*.json")))

        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as first:
            while first.poll() is None and finished() < self.size * len(CHAPTERS) // 2:
                time.sleep(0.05)
            first.kill()
        before = finished()
        second = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True)
        return before, second.stdout.count("(as before)")


def _nbgrader(folder: Path, size: int) -> float:
    """Return the seconds that ``nbgrader autograde`` takes over such a class, with one draw."""
    for chapter in CHAPTERS:
        name = f"week/week-{chapter}.ipynb"
        _save(_notebook(chapter, "", 100), folder / "source" / name)
        for number in range(size):
            work = _notebook(chapter, "", 100, _answer(number, chapter, 100))
            _save(work, folder / "submitted" / f"s{number}" / name)

    def command(*words: str) -> None:
        nbgrader = [sys.executable, "-m", "nbgrader", *words]
        # nbgrader calls the alembic that is installed beside it.
        path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])
        variables = {**os.environ, "PATH": path}
        subprocess.run(nbgrader, cwd=folder, env=variables, check=True, capture_output=True)

    command("generate_assignment", "week")
    start_up = seconds(lambda: command("--version"), 1)
    return seconds(lambda: command("autograde", "week"), 1) - start_up


def run(large: int = 100, small: int = 6) -> Iterator[Result]:
    for module in ("scoring", "pages"):  # so that no time below includes an import
        import_module(f"booktools.teaching.marking.{module}")
    with tempfile.TemporaryDirectory() as scratch:
        few, many = _Class(Path(scratch, "few"), small), _Class(Path(scratch, "many"), large)
        each, whole = few.mark(jobs=2) / small, many.mark(jobs=2)
        yield Result(f"{large} students with three light notebooks each, on two cores", whole, "s")
        yield Result(
            "totals among them that are wrong", many.wrong_totals("marks-2"), "", at_most=0
        )
        linear = f"time for each of {large} students, against each of {small}"
        yield Result(linear, whole / large / each, "times", at_most=1.25)

        peer = _nbgrader(Path(scratch, "peer"), small) / few.mark(jobs=1)
        what = f"speed against nbgrader autograde, for {small} students on one core"
        yield Result(what, peer, "times", at_least=1)

        finished, reused = few.interrupt_and_resume()
        what = "finished notebooks that were run again, after a run was killed halfway"
        yield Result(what, finished - reused, "", at_most=0)
        yield Result("wrong totals after it resumed", few.wrong_totals("resumed"), "", at_most=0)


if __name__ == "__main__":
    report(run())
