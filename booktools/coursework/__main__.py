"""Write coursework: ``python -m booktools.coursework [ASSIGNMENT.yml ...]``.

With no file, it writes a practice notebook for each chapter. See docs/coursework.md.
"""

import argparse
from pathlib import Path

from booktools.chapters import JOBS, ROOT
from booktools.teaching import COURSEWORK
from booktools.teaching.setting.catalogue import catalogue
from booktools.teaching.setting.folder import set_assignment, write_practice
from booktools.teaching.setting.references import References


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m booktools.coursework", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="assignments to set")
    parser.add_argument("--out", type=Path, default=COURSEWORK, help="where to write them")
    parser.add_argument("--list", action="store_true", help="list the book's exercises, and stop")
    parser.add_argument("--jobs", type=int, default=JOBS)
    given = parser.parse_args()
    try:
        if given.list:
            _list_exercises()
        elif given.files:
            for path in given.files:
                _report(*set_assignment(path, ROOT, given.out, given.jobs), given.out / path.stem)
        else:
            _report(*write_practice(ROOT, given.out, given.jobs), given.out)
    except (ValueError, OSError) as error:
        parser.exit(2, f"{error}\n")


def _list_exercises() -> None:
    for label, entry in catalogue(ROOT, References(ROOT)).items():
        exercise = entry.exercise
        kind = "drawn" if exercise.inputs else "fixed" if exercise.hints else "written"
        number = entry.number if "." in entry.number else ""
        print(f"{number:>5}  {label:<40} {kind:<8} {exercise.title}")


def _report(new: int, kept: int, folder: Path) -> None:
    if new:
        print(f"{new} notebooks in {folder / 'student'}, and solved in {folder / 'instructor'}")
    if kept:
        print(f"Kept {kept} in {folder}, which may have been handed out. --out writes a new set.")


if __name__ == "__main__":
    main()
