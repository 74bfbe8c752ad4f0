"""What earlier runs of an assignment tell about each student."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from booktools.running.dependencies import digest
from booktools.teaching import moodle
from booktools.teaching.marking.layouts import is_anonymous
from booktools.teaching.marking.records import HANDED_IN, SITE, Person
from booktools.teaching.marking.reports import RECORD, Record, Report, place_of
from booktools.teaching.roster import name_words


def contents(results: Path, files: Iterable[Path | str]) -> list[str]:
    """Return a digest of each notebook among some files that were handed in, if it is kept."""
    paths = (results / HANDED_IN / file for file in files)
    return sorted(digest(path) for path in paths if path.suffix == ".ipynb" and path.is_file())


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
    here = {person.first_id for person in people if person.files}
    gone = [one for one in earlier if one.files and one.first_id not in here]
    for person in (person for person in people if person.files):
        own = [one for one in earlier if one.files and one.first_id == person.first_id]
        alike = [one for one in gone if set(one.contents) & set(person.contents)]
        accounts = [person.canvas_id, *(one.canvas_id for one in own)]
        if not (alike or any(map(is_anonymous, accounts))):
            # It may be a resubmission, with its name now revealed.
            alike = [one for one in gone if is_anonymous(one.canvas_id)]
        if names := sorted({one.student for one in alike}):
            person.doubts.append(f"your entries for {' or '.join(names)} may belong here")
        if own:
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
    holders = {one.first_id: one.id for one in earlier if one.files}
    unclaimed = [one for one in earlier if one.contents and one.first_id not in found]
    for place, person in enumerate(people):
        same = {one.first_id for one in unclaimed if _is_the_work_of(person, one)}
        if found[place] not in holders and len(same) == 1:
            found[place] = same.pop()
    # Two students must not share rows, so the one who last had them keeps them.
    claims = Counter([*found, *(one.student.id for one in people)])
    for person, first in zip(people, found, strict=True):
        own = person.student.id
        if claims[first] > 1 + (first == own) and holders.get(first) != own:
            first = own if holders.get(own, own) == own else f"{own} (again)"
        person.first_id = first


def _is_the_work_of(person: Person, earlier: Report) -> bool:
    """The same notebooks may be a copy, so they count only if their owner was unknown or agrees."""
    if earlier.contents != person.contents:
        return False
    moved = earlier.unlisted and not person.account
    namesake = sorted(name_words(earlier.student)) == sorted(name_words(person.label))
    return moved or namesake or is_anonymous(earlier.canvas_id)


def _recall_the_site(person: Person, own: list[Report]) -> None:
    """Keep what the site said before if it is silent now, as when a file is moved to a folder."""
    last, submitted = own[-1], person.student.columns.get(moodle.SUBMITTED)
    if not person.account:
        person.canvas_id, person.moodle_id = last.canvas_id, last.moodle_id
    delays = [row.work for one in own for row in one.rows if row.kind == "overall"]
    if not person.site_told:
        person.late = delays[-1]
        person.doubts += [r.to_do.partition("; ")[0] for r in last.rows if r.to_do.startswith(SITE)]
        return
    older = (one for one in own if one.contents and one.contents != person.contents)
    if submitted and submitted in (one.columns.get(moodle.SUBMITTED) for one in older):
        person.doubts.append(f"{SITE} worksheet is older than this work, which may be late")
    # Only the figures count, since Moodle adds "Graded" to a status.
    now = bool(person.late), re.findall(r"\d+", person.late)
    if other := [one for one in delays if one and (True, re.findall(r"\d+", one)) != now]:
        person.doubts.append(f"{SITE} account of the lateness has changed from {other[-1]!r}")
