"""One report for each student: the marks that count, and what the teacher has yet to decide."""

import json
import re
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from nbformat import NotebookNode

from booktools.teaching.marking import cells
from booktools.teaching.marking.layouts import first_name, upload_number
from booktools.teaching.marking.merge import is_theirs, work
from booktools.teaching.marking.records import Item, Person, Submission
from booktools.teaching.marking.saved import Saved
from booktools.teaching.storing import fingerprint, write_whole

RECORD = "record.json"
_LONGEST_WORK = 2000  # about what a row of a spreadsheet can show


@dataclass
class Row:
    """A line of the teacher's sheet."""

    #: The student and the question, a hyphen, and the answer. A new answer needs a new mark.
    ref: str
    kind: Literal["test", "written", "doubt", "overall"]
    notebook: str = ""
    exercise: str = ""
    answer: str = ""
    to_do: str = ""
    work: str = ""
    automatic: float | None = None
    out_of: float = 0
    reason: str = ""
    # What the teacher entered. A doubt that has been accepted has the mark 0.
    mark: float | None = None
    comment: str = ""
    #: The most that an earlier run could have given this answer.
    earlier: float = 0

    @property
    def is_open(self) -> bool:
        return bool(self.to_do) and self.mark is None

    @property
    def counted(self) -> float:
        if self.mark is not None:
            return self.mark
        return 0 if self.to_do else self.automatic or 0


@dataclass
class Report:
    """A student's rows, and what is needed to send their total and their page back."""

    student: str
    id: str
    folder: str
    columns: dict[str, str]
    canvas_id: str
    moodle_id: str
    notes: list[str]
    files: list[str]
    #: For each notebook that ran: its name, its file, its saved result, and whether it counts.
    notebooks: list[tuple[str, str, str, bool]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    #: These are as in :class:`Person`. Runs of the first release stored none of them.
    first_id: str = ""
    contents: list[str] = field(default_factory=list)
    unlisted: bool = False

    @property
    def status(self) -> str:
        if any(row.is_open for row in self.rows):
            return "open"
        entered = any(row.mark is not None for row in self.rows if row.kind != "doubt")
        return "final" if self.files or entered else "nothing handed in"

    @property
    def so_far(self) -> float:
        return round(max(0, sum(row.counted for row in self.rows)), 6)

    @property
    def total(self) -> float | None:
        return self.so_far if self.status == "final" else None

    @property
    def out_of(self) -> float:
        return round(sum(row.out_of for row in self.rows), 6)


@dataclass
class Record:
    """A finished run."""

    assignment: str
    coursework: str
    reports: list[Report]
    created: int = field(default_factory=time.time_ns)
    title: str = ""
    #: The class list's headings as they were written, for the files that go back to its site.
    titles: dict[str, str] = field(default_factory=dict)

    def write(self, results: Path) -> None:
        write_whole(results / RECORD, json.dumps(asdict(self)))

    @classmethod
    def read(cls, results: Path) -> "Record":
        try:
            stored = json.loads((results / RECORD).read_bytes())
            for one in stored["reports"]:
                one["rows"] = [Row(**row) for row in one["rows"]]
            return cls(**{**stored, "reports": [Report(**one) for one in stored["reports"]]})
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise ValueError(f"{results} is not a finished run: {error!r:.120}") from None


def place_of(ref: str) -> str:
    """Return the part of a row's ref that stays the same when its answer changes."""
    return ref.partition("-")[0]


def report(person: Person, assignment: str, saved: Saved, best: dict[str, float]) -> Report:
    """Choose among a student's copies, flag what may have gone astray, and list their rows."""
    student, names = person.student, sorted({one.notebook for one in person.submissions} - {""})
    files = [file.as_posix() for file in person.files]
    made = Report(
        *(person.label, student.id, student.folder, student.columns),
        *(person.canvas_id, person.moodle_id, person.notes, files),
        first_id=person.first_id,
        contents=person.contents,
        unlisted=person.unlisted,
    )

    def ref(place: object, content: object) -> str:
        own = fingerprint(assignment, person.first_id, place, length=10)
        return f"r{own}-{fingerprint(content, length=8)}"

    others = _other_files(person)
    made.notes += [person.late] * bool(person.late)
    made.notes += [f"also handed in {', '.join(others)}"] * bool(others)
    doubts = [*person.doubts, *filter(None, map(_doubt_of_file, person.submissions))]
    for name in names:
        copies = [one for one in person.submissions if one.notebook == name]
        ran = [one for one in copies if one.saved]
        chosen = _choose(ran, saved, doubts) if ran else copies[0]
        for one in ran:
            made.notebooks.append((name, _name(one), one.saved, one is chosen))
            _doubt_blanks(one.items, others)
        if not ran and (holders := [_name(one) for one in person.submissions if name in one.also]):
            doubts.append(f"{name} is missing, but its questions are in {holders[0]}")
        elif person.lone and chosen.file is None:
            doubts.append(f"{name} is missing, or is in a file under another name")
        elif not ran and others:
            doubts.append(f"{name} is missing, but there are other files: {', '.join(others)}")
        elif person.files and chosen.file is None:
            doubts.append(f"{name} is missing")
        notebook = saved.read(chosen.saved).notebook.cells if ran else []
        if ran and not others and not any(map(is_theirs, notebook)):
            doubts.append(f"{name} was handed in with nothing written in it")
        for item in chosen.items or _unmarked(chosen):
            written = work(notebook, item.exercise)
            content = _contents(written)
            if item.doubt or others or not ran:  # the teacher may have marked any of their files
                content.append(person.fingerprint)
            made.rows.append(
                Row(
                    ref((name, item.cell), (content, item.marks, item.out_of)),
                    *("written" if item.by_hand else "test", name, item.exercise, item.answer),
                    to_do=item.doubt or "mark it" * item.is_open,
                    work=_excerpt("\n\n".join(cell.source for cell in written)),
                    automatic=item.marks,
                    out_of=item.out_of,
                    reason=item.comment,
                )
            )
    for row in made.rows:
        row.earlier = best.get(place_of(row.ref), 0)
    if fallen := ", ".join(filter(None, map(_fall, made.rows))):
        doubts.append(f"lower than in an earlier run: {fallen}")
    whole = (names, person.fingerprint)
    made.rows += [Row(ref(doubt, whole), "doubt", to_do=doubt) for doubt in dict.fromkeys(doubts)]
    made.rows.append(Row(ref("overall", whole), "overall", work=person.late))
    return made


def _contents(written: list[NotebookNode]) -> list[object]:
    return [(cell.source, cell.get("attachments")) for cell in written]


def _excerpt(text: str) -> str:
    text = re.sub(r"data:image/[^\s)]+", "…", text)
    cut = "[Cut short. The student's name links to all of it.]\n" * (len(text) > _LONGEST_WORK)
    return cut + text[:_LONGEST_WORK]


def _fall(row: Row) -> str:
    if row.automatic is None or row.automatic >= row.earlier:
        return ""
    was = "was answered" if row.kind == "written" else f"had {row.earlier:g}"
    return " ".join(filter(None, (row.exercise, row.answer, was)))


def _name(one: Submission) -> str:
    return one.file.as_posix() if one.file else ""


def _other_files(person: Person) -> list[str]:
    shown = {image for one in person.submissions for image in one.images}
    listed = {one.file for one in person.submissions}
    own = (name for file, name in person.files.items() if file not in listed)
    own = (name for name in own if name.suffix != ".whl")  # the library, as it was handed out
    return [n.as_posix() for n in own if shown.isdisjoint((n.as_posix(), first_name(n).as_posix()))]


def _doubt_of_file(one: Submission) -> str:
    if one.twin and one.saved:
        return f"{_name(one)} was set for {one.twin.variant}"
    return f"{_name(one)}: {one.status}; {one.notes[-1]}" if one.file and not one.saved else ""


def _doubt_blanks(items: list[Item], others: list[str]) -> None:
    for item in items if others else ():
        if item.blank and not item.is_open:
            item.doubt = f"empty, but the answer may be in {', '.join(others)}"
            if item.by_hand:
                item.marks, item.comment = None, "to mark by hand"


def _choose(copies: list[Submission], saved: Saved, doubts: list[str]) -> Submission:
    """Take the latest upload where Canvas tells it, or else the copy that has got furthest."""
    if len(copies) == 1:
        return copies[0]

    def rank(one: Submission) -> tuple[float, ...]:
        earned = sum(item.marks or 0 for item in one.items)
        written = sum(item.marks is None for item in one.items)
        return one.twin is None, upload_number(one.file or Path()), earned, written

    chosen = max(copies, key=rank)
    versions = {fingerprint(_contents(saved.read(one.saved).notebook.cells)) for one in copies}
    for one in copies:
        one.notes.append(f"one of {len(copies)} copies, of which {_name(chosen)} counts")
        one.status = "duplicate" if one.status == "marked" else one.status
    if len(versions) > 1:
        doubts.append(f"{len(copies)} copies of {chosen.notebook} differ; {_name(chosen)} counts")
    return chosen


def _unmarked(one: Submission) -> list[Item]:
    """Return the items of a notebook that did not run, for the teacher to override."""
    master, reason = one.master, "could not be marked" if one.file else "not handed in"
    return [
        Item(
            *(master.exercises[cell.id], master.answer_name(cell), cell.id),
            *(0, cells.points(cell), reason),
            by_hand=cells.is_by_hand(cell),
        )
        for cell in (master.graded if master else ())
        if master
    ]
