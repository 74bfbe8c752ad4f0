"""What one step of marking hands to the next."""

from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode

from booktools.teaching.marking.masters import Master
from booktools.teaching.roster import Student

HANDED_IN = "handed-in"
#: How a doubt begins if only the course site can settle it.
SITE = "the site's"


@dataclass
class Item:
    """One test, or one answer to mark by hand, whose ``marks`` are then ``None``."""

    exercise: str
    answer: str
    cell: str
    marks: float | None
    out_of: float
    comment: str  # the student sees this
    doubt: str = ""  # why the teacher must confirm the marks
    by_hand: bool = False
    value: float | None = None
    blank: bool = False

    @property
    def is_open(self) -> bool:
        return self.marks is None or bool(self.doubt)


@dataclass
class Marked:
    """A notebook after its run."""

    notebook: NotebookNode
    status: str = "marked"
    items: list[Item] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    images: list[str] = field(default_factory=list)  # the student's files that it now shows


@dataclass
class Submission:
    """One notebook that a student handed in, or one that they did not."""

    student: str
    file: Path | None
    notebook: str = ""
    status: str = "missing"
    notes: list[str] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    master: Master | None = None
    twin: Master | None = None  # the other student's draw that it was made from
    also: list[str] = field(default_factory=list)  # other notebooks that were pasted into it
    saved: str = ""
    images: list[str] = field(default_factory=list)


@dataclass
class Person:
    """A student and all that they handed in."""

    student: Student
    files: dict[Path, Path] = field(default_factory=dict)  # as downloaded: as the student named it
    fingerprint: str = ""  # of the files, with their names
    contents: list[str] = field(default_factory=list)  # a digest of each notebook
    unlisted: bool = False  # there is a class list, and they match nobody on it
    canvas_id: str = ""
    moodle_id: str = ""
    late: str = ""  # in the words of the course site
    site_told: bool = False  # whether the download or the worksheet says if they were late
    lone: bool = False  # known only by the name of a file
    label: str = ""
    first_id: str = ""  # their id when first marked, which the teacher's entries follow
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    submissions: list[Submission] = field(default_factory=list)

    @property
    def account(self) -> str:
        """Their id on Canvas or Moodle, if the download gives one."""
        return self.canvas_id or self.moodle_id
