"""Match the names on a download to the class list, and say where the match is in doubt."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from booktools.teaching.marking.layouts import is_anonymous
from booktools.teaching.marking.records import Person
from booktools.teaching.moodle import participant
from booktools.teaching.roster import Student, name_words

_NEAR = 0.85
_GROUP = re.compile(r"\bteam|group|grupp[eo]|grupo", re.IGNORECASE)
_SetFor = Callable[[Person], Student | None]


class ClassList:
    """A class, indexed by everything that a file could be named after."""

    def __init__(self, students: list[Student]) -> None:
        self.students = students
        self._by_id: dict[str, list[Student]] = defaultdict(list)
        self._by_name: dict[str, list[Student]] = defaultdict(list)
        for student in students:
            for alias in {alias.casefold() for alias in (*student.aliases, student.folder)}:
                self._by_id[alias].append(student)
            for spelling in _spellings(student.name):
                self._by_name[spelling].append(student)

    def holds(self, name: str) -> bool:
        return name.casefold() in self._by_id or "".join(name_words(name)) in self._by_name

    def by_id(self, person: Person) -> list[Student]:
        name = person.student.name
        namesakes = self.by_name(name)
        if person.moodle_id:
            # The list may be another assignment's, so the name must agree, unless it is hidden.
            hidden = "".join(name_words(name)) + person.moodle_id
            numbered = [s for s in self.students if participant(s.columns) == person.moodle_id]
            return [
                s
                for s in numbered
                if s in namesakes or s.name == s.id or hidden in _spellings(s.columns["identifier"])
            ]
        if person.canvas_id:
            found = self._by_id.get(person.canvas_id, [])
            if any(is_canvas(s.columns) for s in found):  # an SIS id may be another's Canvas ID
                return [s for s in found if s.columns.get("id") == person.canvas_id]
            return [s for s in found if s in namesakes or s.id == s.name]
        numbers = [word for word in name_words(name) if len(word) > 3 and re.search(r"\d", word)]
        inside = {student for word in numbers for student in self._by_id.get(word, [])}
        if inside and (named := self.near(name)):  # the number may be mistyped, or a year
            inside &= set(named)
        return self._by_id.get(name.casefold()) or list(inside)

    def by_name(self, name: str) -> list[Student]:
        return self._by_name.get("".join(name_words(name)), [])

    def near(self, name: str) -> list[Student]:
        words = name_words(name)
        close = difflib.get_close_matches("".join(words), self._by_name, cutoff=_NEAR)
        found = {student for spelling in close for student in self._by_name[spelling]}
        for student in self.students:
            shorter, longer = sorted((set(words), set(name_words(student.name))), key=len)
            if len(shorter) > 1 and shorter <= longer:
                found.add(student)
        return [student for student in self.students if student in found]


def is_canvas(columns: dict[str, str]) -> bool:
    """Whether a row of a class list comes from a Canvas gradebook."""
    return {"id", "section"} <= columns.keys() and bool({"student", "lastname"} & columns.keys())


def match(found: list[Person], roster: ClassList, set_for: _SetFor) -> list[Person]:
    """Return the class, with their files, and then anyone else who handed something in.

    ``set_for`` gives the student whose draw a person's notebooks hold.
    """
    _refuse_groups(found, roster)
    if not roster.students:
        return found
    if all(_has_no_name(one) and not (roster.by_id(one) or set_for(one)) for one in found):
        print("The download is anonymous, so the class list is not used.")
        return found
    listed = {student: Person(student) for student in roster.students}
    left = []
    for person in found:
        if len(certain := roster.by_id(person)) == 1:
            _hand_over(person, listed[certain[0]])
        else:
            left.append(person)
    strangers = []
    claims: dict[Student, list[tuple[Person, str]]] = defaultdict(list)
    for person in left:
        student, doubt = _guess(person, roster, set_for)
        if student is None:
            person.doubts.append(doubt)
            strangers.append(person)
        else:
            claims[student].append((person, doubt))
    for student, claimants in claims.items():
        # A course site's two accounts are two people, however alike their names.
        for person, doubt in sorted(claimants, key=lambda claim: bool(claim[1])):
            own = listed[student]
            rivals = sum(bool(other.account) and not unsure for other, unsure in claimants) > 1
            if (own.files and doubt) or (person.account and (own.account or rivals)):
                person.doubts.append(f"it may be the work of {student.name}, but so may another")
                strangers.append(person)
                continue
            own.doubts += [doubt] * bool(doubt)
            own.notes += ["matched to the class list by name"] * (not doubt)
            _hand_over(person, own)
    taken = {student.id for student in listed}
    for person in strangers:
        person.unlisted = True
        if person.student.id in taken:  # the teacher's entries follow the id
            person.student = replace(person.student, id=f"{person.student.id} (not listed)")
    return [*listed.values(), *strangers]


def _guess(person: Person, roster: ClassList, set_for: _SetFor) -> tuple[Student | None, str]:
    name = person.student.name
    namesakes = roster.by_name(name)
    if len(namesakes) == 1:
        if person.canvas_id and is_canvas(namesakes[0].columns):
            return namesakes[0], f"the name agrees, but not the Canvas ID {person.canvas_id}"
        return namesakes[0], ""
    candidates = namesakes or roster.near(name)
    drawn = set_for(person)
    if drawn and (drawn in candidates or not candidates):
        return drawn, f"handed in as {name!r}, and matched only by the draw that it holds"
    if len(candidates) == 1:
        return candidates[0], f"handed in as {name!r}, and matched only by a similar name"
    if candidates:
        return None, f"it may be the work of {' or '.join(s.folder for s in candidates)}"
    return None, "not on the class list"


def _hand_over(person: Person, own: Person) -> None:
    own.files.update(person.files)
    own.canvas_id = own.canvas_id or person.canvas_id
    own.moodle_id = own.moodle_id or person.moodle_id
    own.late = own.late or person.late


def _has_no_name(person: Person) -> bool:
    return is_anonymous(person.canvas_id) or person.student.name == "Participant"


def _refuse_groups(found: list[Person], roster: ClassList) -> None:
    """Moodle numbers a group as it does a student, so its total would go to someone else."""
    cells = (s.columns.get("group") or s.columns.get("groups", "") for s in roster.students)
    groups = {"".join(name_words(name)) for cell in cells for name in (cell, *cell.split(","))}
    for person in found:
        name = person.student.name
        is_group = _GROUP.search(name) or "".join(name_words(name)) in groups - {""}
        if is_group and (person.account or "_assignsub" in name) and not roster.holds(name):
            raise ValueError(
                f"group submissions are not supported, and {name!r} seems to be one: copy its files"
                " to a folder for each member or, if it is a student, put them on the class list"
            )


def _spellings(name: str) -> set[str]:
    """Canvas runs a name's words together, and lists put the family name first or last."""
    words = name_words(name)
    return {"".join(words[start:] + words[:start]) for start in range(len(words))}
