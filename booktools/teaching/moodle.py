"""Moodle's grading worksheet, in the site's own language, and the names of the files it takes."""

import re

from booktools.teaching.spreadsheets import heading

SUBMITTED = "lastmodifiedsubmission"
_STATUS = ("status", "statut", "estado", "estat", "stato", "статус")


def dated_columns(titles: list[str]) -> list[int]:
    """Return the places of headings like "Last modified (grade)", of which a worksheet has two."""
    stems = ["".join(re.findall(r"(.+)[(（]\D+[)）]$", title)) for title in titles]
    return [place for place, stem in enumerate(stems) if stem and stems.count(stem) > 1]


def english_headings(titles: list[str], rows: list[list[str]]) -> list[str]:
    """Return a table's headings. A worksheet's are translated, since their order is fixed."""
    found, dates = list(map(heading, titles)), dated_columns(titles)
    row = next((row for row in rows if dates and len(row) > dates[-1]), [])
    ids = [place for place, cell in enumerate(row) if re.fullmatch(r"\D{3,}\d+", cell)]
    if "lastmodifiedgrade" in found or not (ids and re.search(r"^-$|\d{4}", row[dates[-1]])):
        return found
    status = next((place for place, title in enumerate(found) if title in _STATUS), None)
    if status is None:
        raise ValueError("this Moodle worksheet's language is not supported; get it in English")
    if ids[0] or status > dates[0] - 3 or "@" in row[1]:
        raise ValueError("this Moodle worksheet's columns have been moved; download it again")
    english = {1: "fullname", 0: "identifier", status: "status"}  # if anonymous, status is second
    english |= {dates[0]: SUBMITTED, dates[-1]: "lastmodifiedgrade"}
    if found[status + 1].startswith(("gro", "gru", "гру")):
        english[status + 1] = "group"
    numbers = [place for place in range(status, dates[0]) if re.fullmatch(r"[\d.,]+", row[place])]
    if numbers:
        english |= {numbers[-1] - 1: "grade", numbers[-1]: "maximumgrade"}
    else:
        english[dates[0] - 2] = "scale"
    return [english.get(place, title) for place, title in enumerate(found)]


def participant(columns: dict[str, str]) -> str:
    """Return the number in a worksheet's row. Each assignment gives a student another."""
    found = re.fullmatch(r"\D+(\d+)", columns.get("identifier", ""))
    return found[1] if found else ""


def status(columns: dict[str, str], number: str) -> str:
    """Return a row's status, if the worksheet is the download's and was made after the work."""
    current = number == participant(columns) != "" and columns.get(SUBMITTED) != "-"
    return columns.get("status", "") if current else ""


def upload_name(folder: str, number: str, file: str) -> str:
    """Return the name under which a zip of feedback files gives a file to a participant."""
    return f"{folder}_{number}_assignsubmission_file_{file}"
