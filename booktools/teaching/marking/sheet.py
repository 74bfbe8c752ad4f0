"""The workbook in which the teacher enters marks and comments. No run ever changes one.

Each run writes its own, filled with what was entered in earlier ones. A small file beside it holds
what it was written with, which tells the teacher's changes from what was carried over.
"""

import json
import re
import time
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill

from booktools.teaching.marking.reports import Report, Row, place_of
from booktools.teaching.spreadsheets import heading, read_rows
from booktools.teaching.storing import write_whole

SHEET = "to-mark.xlsx"
_AS_WRITTEN = "to-mark.json"
_TAB = "marks"
_WIDTHS = {
    **{"student": 22, "notebook": 22, "exercise": 16, "to do": 34, "work": 60},
    **{"automatic": 12, "out of": 9, "mark": 9, "comment": 40, "ref": 22},
}
_LABEL = ("student", "notebook", "exercise")
_ACCEPTED = "ok"

#: A mark and a comment as they were typed, and where.
Entry = dict[str, str]


def read_entries(results: Path, reports: list[Report]) -> dict[str, Entry]:
    """Return what was entered for these students in any run's sheet. The latest run wins."""
    rows = {row.ref: row for report in reports for row in report.rows}
    places = set(map(place_of, rows))
    runs = [(json.loads(p.read_bytes()), p.parent) for p in results.parent.glob(f"*/{_AS_WRITTEN}")]
    entries: dict[str, Entry] = {}
    for written, folder in sorted(runs, key=lambda run: run[0]["created"]):
        if places.isdisjoint(map(place_of, written["rows"])):
            continue
        for ref, carried in written["rows"].items():  # the run that they came from may be gone
            entries.setdefault(ref, {"where": f"{folder / SHEET}", **carried})
        copies = [folder / f"{Path(SHEET).stem}.{end}" for end in ("xlsx", "xls", "ods", "csv")]
        changed = set()
        for path in sorted(filter(Path.exists, copies), key=lambda path: path.stat().st_mtime_ns):
            for ref, typed in read_sheet(path, written["labels"]).items():
                for column in ("mark", "comment"):
                    if typed[column] != written["rows"][ref][column]:
                        entries[ref] |= {column: typed[column], "where": typed["where"]}
                        entries[ref].pop(f"disputed {column}", None)
                        changed.add((ref, column))
                    elif (ref, column) in changed:  # it was cleared, or this copy never had it
                        entries[ref][f"disputed {column}"] = f"{path.name} lacks this {column}"
                if ref in rows and _is_misplaced(typed, rows[ref]):
                    entries[ref]["misplaced"] = typed["where"]
    return entries


def read_sheet(path: Path, labels: dict[str, str]) -> dict[str, Entry]:
    """Return a sheet's entries by ref, however its rows and columns have been rearranged."""
    rows = read_rows(path, _TAB)
    needed = ("ref", "mark", "comment")
    top = next((n for n, row in rows.items() if set(needed) <= set(map(heading, row))), None)
    if top is None:
        raise ValueError(f"{path} must keep its columns ref, mark and comment")
    titles = list(map(heading, rows[top]))
    if repeated := [title for title in needed if titles.count(title) > 1]:
        raise ValueError(f"{path} has two columns named {repeated[0]}; rename the one to ignore")
    found: dict[str, Entry] = {}
    known = set(labels.values())
    for number, row in rows.items():
        own = dict(zip(titles, row, strict=False))
        ref, mark, comment = (own.get(title, "") for title in needed)
        if number <= top or heading(ref) == "ref":
            continue
        where, ref = f"{path}, row {number}", ref.lower()
        if ref not in labels:
            if ref or ((mark or comment) and own.get("exercise")):
                raise ValueError(f"{where} has the ref {ref!r}, which is none of this run's")
            continue  # a sum or a note of the teacher's
        label = _label(own.get(title, "") for title in _LABEL)
        if label != labels[ref] and label in known:
            raise ValueError(f"{where} has another row's ref: undo the sort that left ref behind")
        first = found.setdefault(ref, {**own, "mark": mark, "comment": comment, "where": where})
        if (first["mark"], first["comment"]) != (mark, comment):
            raise ValueError(f"{where} repeats {first['where']} with another entry; delete one")
    return found


def ask_again(reports: list[Report], entries: dict[str, Entry]) -> None:
    """Reopen each row whose answer has changed since the teacher marked it."""
    rows = {row.ref: row for report in reports for row in report.rows}
    given = {
        place_of(ref): " and ".join(filter(None, (one["mark"], one["comment"])))
        for ref, one in entries.items()
        if ref not in rows and (one["mark"] or one["comment"])
    }
    for ref, row in rows.items():
        if place_of(ref) in given and not entries.get(ref, {}).get("mark"):
            told = f"this has changed since you gave it {given[place_of(ref)]}"
            row.to_do = "; ".join(filter(None, (row.to_do, told)))


def apply(reports: list[Report], entries: dict[str, Entry]) -> list[str]:
    """Put the entries into the rows, and return what is wrong with any that cannot be used."""
    problems = []
    for report in reports:
        for row in (row for row in report.rows if row.ref in entries):
            entry = entries[row.ref]
            row.comment, where = entry["comment"], entry["where"]
            try:
                if lacking := entry.get("disputed mark") or entry.get("disputed comment"):
                    raise ValueError(f"the newer {lacking}; make the two agree")
                if "misplaced" in entry and not entry["mark"]:
                    where = entry["misplaced"]
                    raise ValueError("'automatic' or 'out of' was changed; undo it, and use 'mark'")
                row.mark = _mark(entry["mark"], row, report.out_of)
            except ValueError as error:
                row.to_do = row.to_do or "correct the mark"
                problems.append(f"{where} ({report.student}): {error}")
    return problems


def write_sheet(results: Path, reports: list[Report], entries: dict[str, Entry]) -> None:
    """Write the open rows first, an exercise at a time, so that like answers are read together."""
    book = Workbook()
    tab = book.active
    tab.title = _TAB
    tab.append(list(_WIDTHS))
    for cell, width in zip(tab[1], _WIDTHS.values(), strict=True):
        cell.font = Font(bold=True)
        tab.column_dimensions[cell.column_letter].width = width
    wrapped, yellow = Alignment(wrap_text=True, vertical="top"), PatternFill("solid", "FFF2CC")
    pairs = [(report, row) for report in reports for row in report.rows]
    written, labels = {}, {}
    for number, (report, row) in enumerate(
        sorted(pairs, key=lambda pair: _order(pair[1])), start=2
    ):
        entry = entries.get(row.ref, {})
        mark, comment = entry.get("mark", ""), entry.get("comment", "")
        written[row.ref] = {"mark": mark, "comment": comment}
        scored = row.kind in ("test", "written")
        values = (
            *(report.student, row.notebook),
            f"{row.exercise} {row.answer}".strip() if scored else row.kind,
            f"{row.to_do}. Enter {_ACCEPTED} to accept." if row.kind == "doubt" else row.to_do,
            row.reason if row.kind == "test" else row.work,
            *(row.automatic, row.out_of if scored else None),
            *(float(mark) if re.fullmatch(r"-?\d+(\.\d+)?", mark) else mark, comment, row.ref),
        )
        labels[row.ref] = _label(map(str, values[: len(_LABEL)]))
        for column, (title, value) in enumerate(zip(_WIDTHS, values, strict=True), start=1):
            cell = tab.cell(number, column)
            cell.value = (
                ILLEGAL_CHARACTERS_RE.sub("", value) or None if isinstance(value, str) else value
            )
            cell.alignment = wrapped
            if isinstance(cell.value, str):
                cell.data_type = "s"  # a student's "=..." is never a formula
            if title == "mark" and row.is_open:
                cell.fill = yellow
            elif title == "comment":
                cell.number_format = "@"
            elif title == "student":
                cell.hyperlink = f"answers/{quote(report.folder)}.html"
                cell.font = Font(color="0563C1", underline="single")
    tab.freeze_panes, tab.auto_filter.ref = "B2", tab.dimensions
    with (results / SHEET).open("xb") as file:
        book.save(file)
    as_written = {"created": time.time_ns(), "rows": written, "labels": labels}
    write_whole(results / _AS_WRITTEN, json.dumps(as_written))


def _order(row: Row) -> tuple[object, ...]:
    if not row.is_open:
        return (2 if row.kind == "overall" and row.work else 3,)  # late work comes next
    numbers = [int(digits) for digits in re.findall(r"\d+", row.exercise)]
    return (0,) if row.kind == "doubt" else (1, row.notebook, numbers, row.answer)


def _label(parts: Iterable[str]) -> str:
    return " ".join(map(heading, parts))


def _is_misplaced(typed: Entry, row: Row) -> bool:
    """Whether a number that the sheet only shows has been typed over."""
    shown = {"automatic": row.automatic, "outof": row.out_of}
    return any(
        value is None or not abs(_number(typed[title]) - value) < 0.006
        for title, value in shown.items()
        if typed.get(title)
    )


def _number(typed: str) -> float:
    plain = unicodedata.normalize("NFKC", typed).lstrip("'").replace("−", "-").replace(",", ".")
    return float(plain if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain) else "nan")


def _mark(typed: str, row: Row, whole: float) -> float | None:
    if not typed:
        return None
    if row.kind == "doubt":
        if heading(typed) != _ACCEPTED:
            raise ValueError(f"a doubt takes {_ACCEPTED} and no mark, got {typed!r}")
        return 0
    least, most = (-whole, whole) if row.kind == "overall" else (0, row.out_of)
    if not least <= _number(typed) <= most + 0.005:
        raise ValueError(f"the mark must be a number from {least:g} to {most:g}, got {typed!r}")
    return min(_number(typed), most)  # two thirds may be typed as 0.67
