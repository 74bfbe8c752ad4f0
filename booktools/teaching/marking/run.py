"""One run of the marker, from the download to the teacher's sheet."""

import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import nbformat

from booktools.running.dependencies import digest
from booktools.teaching.marking import archive, history, sheet, tables
from booktools.teaching.marking.cells import read_notebook
from booktools.teaching.marking.collect import collect
from booktools.teaching.marking.layouts import first_name
from booktools.teaching.marking.masters import Coursework
from booktools.teaching.marking.records import HANDED_IN, Marked, Person, Submission
from booktools.teaching.marking.reports import Record, report
from booktools.teaching.marking.saved import Saved, environment
from booktools.teaching.roster import read_class
from booktools.teaching.storing import fingerprint, write_whole


def mark_folder(
    folder: Path,
    masters: Path,
    out: Path,
    *,
    timeout: int = 60,
    jobs: int = 1,
    class_list: Path | None = None,
    fresh: bool = False,
) -> tuple[Path, list[Submission]]:
    """Mark a folder or a zip of submissions, and return the new folder under ``out``."""
    from booktools.teaching.marking.pages import write_pages

    if not folder.exists():
        raise ValueError(f"submissions must be a folder or a zip, got {folder}")
    if out.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"out must be outside the submissions, got {out}")
    if timeout < 1 or jobs < 1:
        raise ValueError(f"timeout and jobs must be at least 1, got {timeout} and {jobs}")
    coursework = Coursework(masters)
    if not coursework.masters:
        raise ValueError(
            f"{masters} must hold the instructor notebooks: name the assignment with"
            " ASSIGNMENT=name, or run `make coursework`"
        )
    students = read_class(class_list) if class_list else coursework.students

    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch, HANDED_IN)
        people = collect(root, archive.gather(folder, root), coursework, students)
        waiting = [(p, one) for p in people for one in p.submissions if one.status == "waiting"]
        for master in (one.master for _, one in waiting if one.master):
            master.checks  # noqa: B018 - a bad master stops the run before it starts
        out.mkdir(parents=True, exist_ok=True)
        results = Path(tempfile.mkdtemp(prefix=time.strftime("%Y-%m-%d-%H%M%S-"), dir=out))
        shutil.move(root, results)

    for person in people:
        files = person.files.items()
        person.fingerprint = fingerprint(
            sorted((name.as_posix(), digest(results / HANDED_IN / file)) for file, name in files)
        )
        person.contents = history.contents(results, person.files)
    marker = _Marker(results, Saved(results, reuse=not fresh), timeout)
    with ThreadPoolExecutor(jobs) as pool:
        try:
            list(pool.map(lambda pair: marker.mark(*pair), waiting))
        finally:
            pool.shutdown(cancel_futures=True)

    earlier = history.earlier_reports(out, coursework.name)
    history.recall(people, earlier)
    best = history.best_marks(earlier)
    reports = [report(person, coursework.name, marker.saved, best) for person in people]
    entries = sheet.read_entries(results, reports)
    sheet.ask_again(reports, entries)
    record = Record(coursework.name, str(coursework.folder), reports)
    record.title = coursework.as_set.get("title", "")
    record.titles = students[0].titles if students else {}
    record.write(results)
    for problem in sheet.apply(reports, entries):
        print(problem)
    submissions = [one for person in people for one in person.submissions]
    tables.write_details(results, submissions)
    tables.write_totals(results, reports)
    write_pages(results, record, teacher=True)
    sheet.write_sheet(results, reports, entries)
    return results, submissions


@dataclass
class _Marker:
    results: Path
    saved: Saved
    timeout: int

    def mark(self, person: Person, one: Submission) -> None:
        assert one.file and one.master
        earlier = None
        try:
            own = (person.files[one.file].as_posix(), digest(self.results / HANDED_IN / one.file))
            key = fingerprint(
                environment(), one.master.fingerprint, self.timeout, person.fingerprint, own
            )
            earlier = self.saved.reusable(key)
            marked = earlier or self._run(person, one)
            self.saved.write(key, marked)
            write_whole(self.results / "notebooks" / one.file, nbformat.writes(marked.notebook))
            one.status, one.items, one.images = marked.status, marked.items, marked.images
            one.saved, one.notes = key, one.notes + marked.notes
            _name_the_twin(one)
        except Exception as error:  # One notebook must not cost the class its marks.
            one.status = "failed"
            one.notes.append(f"{error!r:.200}")
        told = f"{ascii(str(one.file))[1:-1]}: {one.status}{' (as before)' if earlier else ''}\n"
        print(told, end="", flush=True)

    def _run(self, person: Person, one: Submission) -> Marked:
        from booktools.teaching.marking.scoring import mark

        assert one.file and one.master
        handed_in = self.results / HANDED_IN
        # The code runs among copies, so that a file it writes does not change the submission.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            for file, name in person.files.items():
                Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(handed_in / file, scratch / name)
                first = first_name(name)
                if person.canvas_id and first not in person.files.values():
                    shutil.copyfile(handed_in / file, scratch / first)
            notebook, folder = read_notebook(handed_in / one.file), person.files[one.file].parent
            return mark(notebook, one.master, Path(scratch), scratch / folder, self.timeout)


def _name_the_twin(one: Submission) -> None:
    if one.twin:
        checks = one.twin.checks
        tested = (item for item in one.items if item.cell in checks)
        earned = sum(item.out_of for item in tested if not checks[item.cell].fault(item.value))
        one.status = "other variant"
        one.notes.append(f"set for {one.twin.variant}, on whose numbers it would earn {earned:g}")
