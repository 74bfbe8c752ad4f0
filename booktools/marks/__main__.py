"""Mark a class's notebooks: ``python -m booktools.marks SUBMISSIONS``.

SUBMISSIONS is a Canvas or Moodle download, zipped or not, or a folder with a folder or a notebook
for each student. Marking runs the students' code, with your rights: see docs/marking.md.
"""

import argparse
from pathlib import Path

from booktools import marks as command
from booktools.chapters import JOBS
from booktools.teaching import COURSEWORK
from booktools.teaching.marking import sheet
from booktools.teaching.marking.reports import Record
from booktools.teaching.marking.run import mark_folder


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m booktools.marks", description=__doc__)
    parser.add_argument("submissions", type=Path)
    parser.add_argument("--coursework", type=Path, default=COURSEWORK, help="what was handed out")
    parser.add_argument("--out", type=Path, default=command.MARKS, help="gains a folder each run")
    parser.add_argument("--timeout", type=int, default=60, help="seconds allowed for each cell")
    parser.add_argument("--jobs", type=int, default=JOBS)
    parser.add_argument("--class-list", type=Path, help="by default, the assignment's class.csv")
    parser.add_argument("--fresh", action="store_true", help="reuse no result of an earlier run")
    given = parser.parse_args()
    command.prepare(parser, "nbgrader", "latex2mathml")
    try:
        results, submissions = mark_folder(
            given.submissions.expanduser(),
            given.coursework / "instructor",
            given.out,
            timeout=given.timeout,
            jobs=given.jobs,
            class_list=given.class_list,
            fresh=given.fresh,
        )
        reports = Record.read(results).reports
        sheet.apply(reports, sheet.read_entries(results, reports))
    except (ValueError, OSError) as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Stopped. Run the same command to go on from here.\n")
    unusual = sum(one.status != "marked" for one in submissions)
    print(f"{len(submissions)} rows, of which {unusual} need a look, in {results / 'marks.csv'}")
    command.summarise(results, reports)
    print("Next, for totals and the students' pages: make feedback")


if __name__ == "__main__":
    main()
