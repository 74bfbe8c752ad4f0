"""What Canvas and Moodle tell the marker, and the files that go back to them."""

import zipfile
from datetime import UTC, datetime

import nbformat
import openpyxl
import pytest

from booktools.marks import summarise
from booktools.marks.feedback import write_feedback
from booktools.teaching.roster import read_class
from tests.book.marking.course import CANVAS, MOODLE, Course, save

pytestmark = pytest.mark.usefixtures("grader")
FULL, ABSENT = ("final", "4"), ("nothing handed in", "")
ENGLISH = """\
Identifier,Full name,Status,Grade,Maximum Grade,Grade can be changed,Last modified (submission),\
Last modified (grade),Feedback comments
Participant 71,Zoë Müller,Submitted for grading - 2 hours late,,7.00,Yes,"1 May 2026, 10:15",-,
Participant 73,Bo Li,No submission - Assignment is overdue by: 1 day,,7.00,Yes,-,-,
"""
GERMAN = """\
ID,Vollständiger Name,E-Mail-Adresse,Status,Bewertung,Bestwertung,Bewertung kann geändert werden,\
Zuletzt geändert (Abgabe),Zuletzt geändert (Bewertung),Feedback als Kommentar
Teilnehmer/in71,Zoë Müller,zm@example.org,Zur Bewertung abgegeben - 2 Stunden später,"3,00","7,00",\
Ja,"1. Mai 2026, 10:15","2. Mai 2026, 09:00",
Teilnehmer/in73,Bo Li,bl@example.org,Keine Abgabe,,"7,00",Ja,-,-,
"""
ZOE = "Zoë Müller_71_assignsubmission_file/x.ipynb"


def marked(tmp_path, listed, *names):
    course = Course(tmp_path, listed=listed)
    for name in names:
        course.hand_in(name)
    course.mark()
    write_feedback(course.results)
    return course


def unzipped(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


@pytest.mark.parametrize(
    ("listed", "name", "shown"),
    [
        (CANVAS, "müllerzoë_LATE_4101_901_x.ipynb", "late"),
        (ENGLISH, ZOE, "Submitted for grading - 2 hours late"),
        (GERMAN, ZOE, "Zur Bewertung abgegeben - 2 Stunden später"),
    ],
)
def test_lateness_is_beside_the_penalty_and_comes_first(tmp_path, listed, name, shown):
    course = marked(tmp_path, listed, name)
    first = list(openpyxl.load_workbook(course.results / "to-mark.xlsx").active.values)[1]
    assert ("Müller" in first[0], first[2], first[4]) == (True, "overall", shown)


@pytest.mark.parametrize(
    "name", [ZOE.replace("71", "99"), "Bo Li_73_assignsubmission_file_x.ipynb"]
)
def test_another_or_an_old_worksheet_makes_nobody_late(tmp_path, capsys, name):
    course = marked(tmp_path, ENGLISH, name)
    assert not any(char.isdigit() for row in course.table("totals.csv") for char in row["notes"])
    assert "To see who was late" in capsys.readouterr().out


def test_a_draft_waits(tmp_path):
    course = marked(
        tmp_path, ENGLISH.replace("Submitted for grading", "Draft (not submitted)"), ZOE
    )
    assert course.totals()["Zoë Müller"] == ("open", "")


def test_a_worksheet_goes_back_in_its_own_language_with_a_date(tmp_path):
    start = datetime.now(UTC).replace(microsecond=0)
    course = marked(tmp_path, GERMAN, ZOE)
    course.enter("Bo Li", "overall", 0)
    write_feedback(course.results)
    rows = course.table("moodle.csv")
    for row in rows:
        assert datetime.fromisoformat(row.pop("Zuletzt geändert (Bewertung)")) >= start
    assert list(rows[0]) == ["ID", "Vollständiger Name", "Bewertung", "Bestwertung"]
    assert [list(row.values()) for row in rows] == [
        ["Teilnehmer/in73", "Bo Li", "0", "7"],
        ["Teilnehmer/in71", "Zoë Müller", "4", "7"],
    ]


def test_a_worksheet_whose_language_is_unknown_is_refused(tmp_path):
    with pytest.raises(ValueError, match="language is not supported"):
        read_class(save(GERMAN.replace("Status", "Durum").encode(), tmp_path / "c.csv"))


def test_a_translated_worksheet_whose_columns_have_moved_is_refused(tmp_path):
    moved = "\n".join(f"Note,{line}" for line in GERMAN.splitlines())
    with pytest.raises(ValueError, match="columns have been moved"):
        read_class(save(moved.encode(), tmp_path / "c.csv"))


def test_a_teacher_s_own_brackets_make_no_worksheet(tmp_path):
    text = b"id,name,Tutor (first),Tutor (second)\ns1,Bo Li,Ann,Cy"
    assert [one.name for one in read_class(save(text, tmp_path / "c.csv"))] == ["Bo Li"]


@pytest.mark.parametrize(
    ("listed", "name", "student"),
    [
        ("Identifier,Status\nParticipant 71,Submitted\nParticipant 73,-", "Participant", None),
        (MOODLE, "Participant", "Zoë Müller"),
        (GERMAN, "Teilnehmerin", "Zoë Müller"),
    ],
)
def test_anonymous_work_is_matched_by_its_number(tmp_path, listed, name, student):
    course = marked(tmp_path, listed, f"{name}_71_assignsubmission_file/x.ipynb")
    handed_in = {key: total for key, total in course.totals().items() if total != ABSENT}
    assert handed_in == {student or "Participant 71": FULL}
    assert len(course.totals()) == len(course.students)


def test_anonymous_work_that_no_list_can_match_appears_once(tmp_path, capsys):
    assert marked(tmp_path, CANVAS, "anon_Xy12Z_901_x.ipynb").totals() == {"anon_Xy12Z": FULL}
    assert "no Canvas ID: anon_Xy12Z" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("listed", "name"),
    [
        ("", "Team Red_73_assignsubmission_file/x.ipynb"),
        ("", "Default group_assignsubmission_file/x.ipynb"),
        (CANVAS, "projectgroup1_4101_901_x.ipynb"),
        ("Identifier,Full name,Group\nParticipant 73,Bo,Owls", "Owls_73_assignsubmission_file_x"),
    ],
)
def test_groups_are_refused_by_name(tmp_path, listed, name):
    with pytest.raises(ValueError, match="group submissions are not supported"):
        marked(tmp_path, listed, name)
    assert not (tmp_path / "marks").exists()


def test_a_listed_student_is_no_group(tmp_path):
    course = marked(tmp_path, "Jo Teames", "Jo Teames_73_assignsubmission_file/x.ipynb")
    assert course.totals() == {"Jo Teames": FULL}


def test_a_scale_and_another_maximum_are_named(tmp_path, capsys):
    course = marked(tmp_path / "a", ENGLISH.replace("Maximum Grade", "Scale"), ZOE)
    assert "a scale is not supported" in capsys.readouterr().out
    assert not (course.results / "moodle.csv").exists()
    marked(tmp_path / "b", GERMAN.replace("7,00", "100,00"), ZOE)
    assert "maximum grade is 100: set it to 7" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("heading", "expected"), [("Week 1 (881)", "Week 1 (881)"), ("Week 1 quiz (881)", "week1")]
)
def test_the_canvas_heading_is_the_gradebook_s_own(tmp_path, heading, expected):
    course = marked(tmp_path, CANVAS.replace("Week 1 (881)", heading), "libo_4103_901_x.ipynb")
    assert course.table("canvas.csv")[0][expected] == "4"


def test_final_pages_go_back_in_one_zip(tmp_path):
    course = marked(tmp_path / "a", ENGLISH, ZOE)
    ((name, page),) = unzipped(course.results / "moodle-feedback.zip").items()
    assert name.split("_", 4)[1:] == ["71", "assignsubmission", "file", "feedback.html"]
    assert "Zoë Müller" in page

    course = Course(tmp_path / "b", listed=CANVAS)
    course.hand_in("libo_LATE_4103_901_x.ipynb")
    course.hand_in("oneilsam_4102_902_x.ipynb", course.answer(why_written="Open."))
    course.mark()
    write_feedback(course.results)
    ((name, page),) = unzipped(course.results / "canvas-feedback.zip").items()
    assert name == "libo_LATE_4103_901_x.ipynb"
    nbformat.validate(notebook := nbformat.reads(page, as_version=4))
    assert "<strong>4</strong> out of 7" in notebook.cells[0].outputs[0].data["text/html"]


@pytest.mark.parametrize("first", ["", "Identifier,Status\nParticipant 71,Submitted"])
def test_entries_and_earlier_marks_outlast_a_change_of_class_list(tmp_path, first):
    course = marked(tmp_path, first, ZOE)
    course.enter(*course.totals(), "overall", -1)
    worksheet = save(MOODLE.encode(), tmp_path / "worksheet.csv")
    for _ in range(2):
        course.mark(class_list=worksheet)
        assert course.totals()["Zoë Müller"] == ("final", "3")
    course.hand_in(ZOE, course.answer(half_code="price = 1"))
    course.mark()
    assert "price had 1.5" in course.to_do()[0][2]


def test_a_corrected_match_leaves_the_entries_with_their_student(tmp_path):
    course = marked(tmp_path, "id,name\n1,Zoë Müller\n2,Bo Li", ZOE)
    course.enter("Zoë Müller", "overall", -1)
    (course.inbox / ZOE).parent.rename(course.inbox / "Bo Li_71_assignsubmission_file")
    course.mark()
    assert course.totals() == {"Bo Li": ("open", ""), "Zoë Müller": ("open", "")}
    course.enter("Bo Li", "doubt", "ok")
    write_feedback(course.results)
    assert course.totals()["Bo Li"] == FULL


@pytest.mark.parametrize(
    "listed", ['id,name\n5,"Müller, Zoë"\n6,Bo Li', "id,name,email\n5,Z,zm@example.org\n6,Bo Li,"]
)
def test_a_worksheet_with_other_ids_finds_each_student_s_draw(tmp_path, listed):
    course = Course(tmp_path, listed=listed, each=True)
    for name in (ZOE, "Bo Li_73_assignsubmission_file/x.ipynb"):
        course.hand_in(name, course.answer(course.students[0].folder))
    course.mark(class_list=save(MOODLE.encode(), tmp_path / "worksheet.csv"))
    assert course.totals()["Zoë Müller"] == FULL
    assert course.totals()["Bo Li"] == ("open", "")
    assert f"was set for {course.students[0].folder}" in course.to_do()[0][2]


def test_namesakes_cannot_both_be_final_on_one_draw(tmp_path):
    course = Course(tmp_path, listed="id,name\n5,Bo Li", each=True)
    for number in (71, 72):
        course.hand_in(f"Bo Li_{number}_assignsubmission_file/x.ipynb", course.answer("bo-li-5"))
    worksheet = b"Identifier,Full name\nParticipant 71,Bo Li\nParticipant 72,Bo Li"
    course.mark(class_list=save(worksheet, tmp_path / "worksheet.csv"))
    assert list(course.totals().values()) == [("open", "")] * 2


def test_a_late_student_is_named_until_something_is_entered(tmp_path, capsys):
    course = marked(tmp_path, CANVAS, "libo_LATE_4103_901_x.ipynb", "oneilsam_4102_902_x.ipynb")
    summarise(course.results, write_feedback(course.results).reports)
    assert capsys.readouterr().out.endswith("under overall: Li, Bo\n")
    course.enter("Li, Bo", "overall", 0)
    summarise(course.results, write_feedback(course.results).reports)
    assert "under overall" not in capsys.readouterr().out


def test_marks_from_before_a_corrected_solution_do_not_go_out(tmp_path):
    course = marked(tmp_path, CANVAS, "libo_4103_901_x.ipynb")
    save(course.path("instructor").read_bytes(), course.folder / "replaced/instructor/x-1.ipynb")
    with pytest.raises(ValueError, match="a solution was corrected"):
        write_feedback(course.results)
    course.mark()
    write_feedback(course.results)
    assert course.table("canvas.csv")[0]["Week 1 (881)"] == "4"
