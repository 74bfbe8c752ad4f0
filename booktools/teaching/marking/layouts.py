"""Group a download's files by who handed them in, as Canvas, Moodle or a teacher names them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from booktools.teaching.marking.records import Person
from booktools.teaching.roster import Student

_CANVAS = re.compile(
    r"(?:(?P<name>.*?)_)??(?P<late>(?i:late)_)?(?P<id>\d+|anon_[A-Za-z0-9]+)_"
    r"(?:(?P<upload>\d{3,})_(?P<file>.+)|(?P<page>(?:text|link)\.html))"
)
_MOODLE = re.compile(r"(?P<name>.+?)_(?P<id>\d+)_assignsubmission_[a-z]+_?(?P<file>.*)")


def people(
    root: Path, is_listed: Callable[[str], bool], notebook_of: Callable[[Path], str]
) -> list[Person]:
    """Return everyone with a file or a folder, given ways to know a student and a notebook."""
    found: dict[tuple[str, str, str], Person] = {}
    for entry in _entries(root, is_listed, notebook_of):
        new, own_name = _owner(entry)
        key = (new.canvas_id, new.moodle_id, "" if new.account else new.student.folder)
        person = found.setdefault(key, new)
        person.late, person.lone = person.late or new.late, person.lone and new.lone
        for path in _files(entry):
            person.files[path.relative_to(root)] = own_name / path.relative_to(entry)
    return list(found.values())


def upload_number(file: Path | str) -> int:
    """Return Canvas's number for a file, which rises with time, or 0."""
    found = next(filter(None, map(_CANVAS.fullmatch, Path(file).parts)), None)
    return int(found["upload"] or 0) if found else 0


def is_anonymous(canvas_id: str) -> bool:
    """Return whether Canvas has hidden a student's name and id."""
    return canvas_id.startswith("anon_")


def first_name(name: Path) -> Path:
    """Return a file's likely name before Canvas, which calls a second data.csv data-1.csv."""
    return name.with_name(re.sub(r"-\d+(\.\w+)$", r"\1", name.name))


def _owner(entry: Path) -> tuple[Person, Path]:
    """Return whose an entry is, and the name that they gave it."""
    text = unicodedata.normalize("NFC", entry.name)
    if found := _MOODLE.fullmatch(text):
        student = Student(found["id"], found["name"])
        return Person(student, moodle_id=found["id"]), _plain(found["file"], entry)
    if found := _CANVAS.fullmatch(text):
        name = found["name"] or ""
        late = "late" if found["late"] or name == "LATE" else ""
        student = Student(found["id"], name if name not in ("", "LATE") else found["id"])
        person = Person(student, canvas_id=found["id"], late=late)
        return person, _plain(found["file"] or found["page"], entry)
    is_one_file = entry.is_file() or text.lower().endswith(".zip")
    name = Path(text).stem.removesuffix(".ipynb") if is_one_file else text
    return Person(Student(name, name), lone=entry.is_file()), _plain(text * entry.is_file(), entry)


def _plain(name: str, entry: Path) -> Path:
    # What is left of "x_1_234_.." must not lead out of the student's folder.
    return Path(name if name.strip(".") else entry.name * entry.is_file())


def _files(entry: Path) -> list[Path]:
    return [entry] if entry.is_file() else sorted(p for p in entry.rglob("*") if p.is_file())


def _entries(
    root: Path, is_listed: Callable[[str], bool], notebook_of: Callable[[Path], str]
) -> Iterator[Path]:
    """Yield the students' files and folders, looking inside folders that only wrap them."""

    def known(entry: Path) -> str:
        person, _ = _owner(entry)
        name = person.student.name
        return person.account or name * is_listed(name)

    def wraps(folder: Path, alone: bool) -> bool:
        if folder.is_file() or known(folder):
            return False
        inside = sorted(folder.iterdir())
        if len(set(map(known, inside)) - {""}) >= (1 if alone else 2):
            return True
        if len(only := _folders(inside)) == 1 and wraps(only[0], alone):
            return True
        # One student has each notebook once, or in copies named after it. A class has it often.
        holders: Counter[str] = Counter()
        for entry in inside if alone else ():
            held = set(map(notebook_of, _files(entry))) - {""}
            holders.update(name for name in held if name not in entry.name)
        return any(count > 1 for count in holders.values())

    def walk(folder: Path, alone: bool) -> Iterator[Path]:
        inside = sorted(folder.iterdir())
        alone = alone and len(_folders(inside)) == 1
        for entry in inside:
            yield from walk(entry, alone) if wraps(entry, alone) else [entry]

    return walk(root, alone=True)


def _folders(entries: list[Path]) -> list[Path]:
    """Return the entries that could hold work, leaving out a stray list or read-me."""
    return [entry for entry in entries if entry.is_dir() or ".ipynb" in entry.name.lower()]
