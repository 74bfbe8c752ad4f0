"""List what each student handed in and what they did not, before anything is run."""

from collections import Counter
from functools import cache
from pathlib import Path

from booktools.teaching import moodle
from booktools.teaching.marking import layouts, matching
from booktools.teaching.marking.cells import read_notebook
from booktools.teaching.marking.masters import Coursework, Master
from booktools.teaching.marking.recognise import recognise
from booktools.teaching.marking.records import SITE, Person, Submission
from booktools.teaching.roster import Student

_MAY_BE_NOTEBOOKS = ("", ".json", ".txt")


def collect(
    root: Path, refused: dict[Path, str], coursework: Coursework, students: list[Student]
) -> list[Person]:
    """Return the class in order, each with a submission for every notebook that was set."""

    @cache
    def master_of(path: Path) -> Master | None:
        try:
            return recognise(read_notebook(path), coursework).master if _is_notebook(path) else None
        except ValueError:
            return None

    drawn_for = {coursework.draw_of(student): student for student in students}

    def set_for(person: Person) -> Student | None:
        draws = {master.variant for file in person.files if (master := master_of(root / file))}
        return drawn_for.get(draws.pop()) if len(draws) == 1 else None

    roster = matching.ClassList(students)
    found = layouts.people(root, roster.holds, lambda path: getattr(master_of(path), "name", ""))
    if not found:
        raise ValueError("submissions must hold a folder or notebook for each student")
    people = matching.match(found, roster, set_for)
    draws = Counter(coursework.draw_of(person.student) for person in people if person.files)
    namesakes = Counter(person.student.name for person in people)
    for person in people:
        name, own = person.student.name, person.student.id
        person.label = name if namesakes[name] == 1 or own == name else f"{name} ({own})"
        if person.files and draws[draw := coursework.draw_of(person.student)] > 1:
            shared = draw in coursework.variants
            person.doubts += [f"the draw of {draw} may be theirs, or another's"] * shared
        files = [file for file in person.files if file in refused or _is_notebook(root / file)]
        for file in files or person.files:
            one = Submission(person.label, file)
            _identify(one, person, root, refused.get(file, ""), coursework)
            person.submissions.append(one)
    _read_worksheet(people)
    _add_missing(people, coursework)
    return sorted(people, key=lambda person: (person.label.casefold(), person.label))


def _read_worksheet(people: list[Person]) -> None:
    """Note who was late, left a draft or is missing from the download, if Moodle says."""
    statuses = [moodle.status(one.student.columns, one.moodle_id) for one in people]
    for person, status in zip(people, statuses, strict=True):
        person.site_told = bool(status or person.canvas_id)
        if any(map(str.isdigit, status)):  # in any language, a delay or an extension
            person.late = status
        if "(" in status.partition(" - ")[0]:  # "Draft (not submitted)", and its translations
            person.doubts.append(f"{SITE} worksheet has it as a draft")
        submitted = person.student.columns.get(moodle.SUBMITTED, "-") not in ("", "-")
        if submitted and any(statuses) and not person.files:
            person.doubts.append("Moodle has a submission, but the download has no file of theirs")
    if any(one.moodle_id and not one.site_told for one in people):
        print("To see who was late, give a fresh grading worksheet from Moodle as --class-list.")


def _is_notebook(path: Path) -> bool:
    if ".ipynb" in path.name.lower():
        return not path.name.lower().endswith((".pdf", ".html"))
    try:
        return path.suffix.lower() in _MAY_BE_NOTEBOOKS and bool(read_notebook(path).cells)
    except ValueError:
        return False


def _identify(
    one: Submission, person: Person, root: Path, refusal: str, coursework: Coursework
) -> None:
    assert one.file is not None
    own, stem = coursework.set_for(coursework.draw_of(person.student)), person.files[one.file].stem
    one.master = next((master for master in own if master.name == stem), None)
    one.notebook = one.master.name if one.master else ""
    try:
        if refusal:
            raise ValueError(refusal)
        notebook = read_notebook(root / one.file)
    except ValueError as error:
        one.status, one.notes = "unreadable", [str(error)]
        return
    found = recognise(notebook, coursework, coursework.draw_of(person.student))
    if found.elsewhere:
        one.status, one.notes = "other assignment", [f"it belongs to {found.elsewhere}"]
    elif found.master is None:
        one.status, one.notes = "not recognised", ["it has no cell of any coursework notebook"]
    else:
        one.status, one.master, one.twin = "waiting", found.master, found.twin
        one.notebook, one.also = found.master.name, found.also
        if one.notebook not in stem and not person.lone:
            one.notes.append(f"renamed from {one.notebook}.ipynb")
        if not own:
            person.doubts.append(f"no draw was set for them; it holds {found.master.variant}'s")


def _add_missing(people: list[Person], coursework: Coursework) -> None:
    """Of the practice set, a notebook counts as set if any student handed it in."""
    handed_in = {one.notebook for person in people for one in person.submissions}
    for person in people:
        own = coursework.set_for(coursework.draw_of(person.student)) or next(
            iter(coursework.variants.values())
        )
        # A lone file's name may hold more than the student's, so nothing is missing from it.
        wanted = [m for m in own if coursework.name or (m.name in handed_in and not person.lone)]
        present = {one.notebook for one in person.submissions}
        person.submissions += [
            Submission(person.label, None, master.name, master=master)
            for master in wanted
            if master.name not in present
        ]
        if not person.submissions:
            person.submissions.append(Submission(person.label, None, notes=["the folder is empty"]))
        person.submissions.sort(key=lambda one: one.notebook)
