"""What earlier runs of an assignment tell about each student."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from booktools.running.dependencies import digest
from booktools.teaching.marking.records import DRAFT, HANDED_IN, Person
from booktools.teaching.marking.reports import RECORD, Record, Report, place_of
from booktools.teaching.storing import fingerprint

_SUBMITTED = "lastmodifiedsubmission"


def contents(results: Path, files: Iterable[Path | str]) -> str:
    """Return a digest of some files that were handed in, whatever their names."""
    return fingerprint(sorted(digest(results / HANDED_IN / file) for file in files))


def earlier_reports(out: Path, assignment: str) -> list[Report]:
    """Return the reports of an assignment's runs in a folder, with the oldest first."""
    runs = [(Record.read(path.parent), path.parent) for path in out.glob(f"*/{RECORD}")]
    found = []
    for record, results in sorted(runs, key=lambda run: run[0].created):
        for one in record.reports if record.assignment == assignment else ():
            one.first_id = one.first_id or one.id
            one.contents = one.contents or contents(results, one.files)
            found.append(one)
    return found


def best_marks(earlier: list[Report]) -> dict[str, float]:
    """Return the most that earlier runs could have given each answer, by its place."""
    best: dict[str, float] = {}
    for row in (row for one in earlier for row in one.rows):
        most = row.out_of if row.automatic is None else row.automatic
        place = place_of(row.ref)
        best[place] = max(most, row.earlier, best.get(place, 0))
    return best


def recall(people: list[Person], earlier: list[Report]) -> None:
    """Link each student to their earlier reports, and raise a doubt where the two disagree."""
    _keep_first_ids(people, earlier)
    handed_in = [one for one in earlier if one.files]
    here = {person.first_id for person in people if person.files}
    gone = [one for one in handed_in if one.first_id not in here]
    for person in (person for person in people if person.files):
        if names := sorted({one.student for one in gone if one.contents == person.contents}):
            person.doubts.append(f"the same files were marked before as {' and as '.join(names)}")
        if own := [one for one in handed_in if one.first_id == person.first_id]:
            _recall_the_site(person, own)
    if gone:
        print(f"Marked before, with no work now: {'; '.join(sorted({o.student for o in gone}))}")


def _keep_first_ids(people: list[Person], earlier: list[Report]) -> None:
    """Know each student again by their account, their id or their files: any of them may change."""
    by_id = {one.id: one.first_id for one in earlier}
    by_account = {(one.canvas_id, one.moodle_id): one.first_id for one in earlier}
    by_account.pop(("", ""), None)
    found = [
        by_account.get((one.canvas_id, one.moodle_id)) or by_id.get(one.student.id, one.student.id)
        for one in people
    ]
    marked = {one.first_id for one in earlier if one.files}
    unclaimed = [one for one in earlier if one.files and one.first_id not in found]
    for place, person in enumerate(people):
        same = {one.first_id for one in unclaimed if _is_the_work_of(person, one)}
        if found[place] not in marked and len(same) == 1:
            found[place] = same.pop()
    # A match that has been corrected must not give two students the same rows.
    claims = Counter([*found, *(one.student.id for one in people)])
    for person, first in zip(people, found, strict=True):
        person.first_id = first if claims[first] == 1 else person.student.id


def _is_the_work_of(person: Person, earlier: Report) -> bool:
    """Two named accounts are two people, even if one has copied the other's files."""
    was_named = earlier.moodle_id or earlier.canvas_id.isdigit()
    is_named = person.moodle_id or person.canvas_id.isdigit()
    return earlier.contents == person.contents and not (was_named and is_named)


def _recall_the_site(person: Person, own: list[Report]) -> None:
    """Keep what the site said before if it is silent now, as when a file is moved to a folder."""
    last, submitted = own[-1], person.student.columns.get(_SUBMITTED)
    if not (person.canvas_id or person.moodle_id):
        person.canvas_id, person.moodle_id = last.canvas_id, last.moodle_id
    delays = [row.work for one in own for row in one.rows if row.kind == "overall"]
    if not person.site_told:
        person.late = delays[-1]
        person.doubts += [row.to_do for row in last.rows if row.to_do == DRAFT]
        return
    if submitted and submitted in (
        one.columns.get(_SUBMITTED) for one in own if one.contents != person.contents
    ):
        person.doubts.append("the work has changed, but the worksheet has not: it may be late")
    # Only the figures count, since Moodle adds "Graded" to a status.
    now = bool(person.late), re.findall(r"\d+", person.late)
    if other := [one for one in delays if one and (True, re.findall(r"\d+", one)) != now]:
        person.doubts.append(f"its lateness has changed from {other[-1]!r}")
