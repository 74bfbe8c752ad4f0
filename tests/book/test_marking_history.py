"""A second run knows each student again, and holds back any whose story has changed."""

import csv
import os
import shutil

import openpyxl
import pytest

from booktools.marks.feedback import write_feedback
from tests.book.marking.course import CANVAS, Course, save

pytestmark = pytest.mark.usefixtures("grader")
OPEN, PRICE = ("open", ""), "Exercise 3.1 price"
ZOE = "Zoë Müller_71_assignsubmission_file/x.ipynb"


def worksheet(tmp_path, status, date="1 May 2026", other="-"):
    text = (
        "Identifier,Full name,Status,Last modified (submission),Last modified (grade)\n"
        f"Participant 71,Zoë Müller,{status},{date},-\nParticipant 73,Bo Li,?,{other},-\n"
    )
    return save(text.encode(), tmp_path / "worksheet.csv")


def questions(course):
    return " | ".join(to_do for *_, to_do in course.to_do())


def test_a_file_moved_to_its_student_s_folder_keeps_entries_lateness_and_account(tmp_path):
    course = Course(tmp_path, listed="id,name\ns1003,Robert Li")
    file = course.hand_in("libo_LATE_4103_902_x.ipynb")
    course.mark()
    course.enter("libo", PRICE, 0.5, "Check the units.")
    course.enter("libo", "overall", -2)
    (course.inbox / "s1003").mkdir()
    file.rename(course.inbox / "s1003" / file.name)
    for _ in range(2):
        course.mark()
        assert course.totals() == {"Robert Li": OPEN}
        assert questions(course) == "this has changed since you gave it -2"
    course.enter("Robert Li", "overall", -2)
    write_feedback(course.results)
    assert [(row["ID"], row["week1"]) for row in course.table("canvas.csv")] == [("4103", "1")]
    assert "late" in course.table("totals.csv")[0]["notes"]
    assert "Check the units." in course.page("feedback")


@pytest.mark.parametrize("identical", [False, True])
def test_entries_follow_anonymous_work_to_its_student(tmp_path, identical):
    course = Course(tmp_path, listed=CANVAS)
    other = course.answer(half_code=None if identical else "price = 50")
    first = course.hand_in("LATE_anon_Xy12Z_901_x.ipynb", other if identical else None)
    second = course.hand_in("anon_Ab12Z_902_x.ipynb", other)
    course.mark()
    course.enter("anon_Xy12Z", "overall", -2)
    course.enter("anon_Ab12Z", PRICE, 0.5)
    first.rename(first.with_name("oneilsam_LATE_4102_901_x.ipynb"))
    second.rename(second.with_name("libo_4103_902_x.ipynb"))
    for _ in range(2):
        course.mark()
        totals = [course.totals()[name] for name in ("O'Neil, Sam", "Li, Bo")]
        assert totals == ([OPEN, OPEN] if identical else [("final", "2"), ("final", "3")])
        assert ("for anon_Ab12Z or anon_Xy12Z may belong" in questions(course)) == identical


@pytest.mark.parametrize("copy", ["bob_2_902_x.ipynb", "bob.ipynb"])
def test_a_copy_takes_over_no_entry(tmp_path, capsys, copy):
    course = Course(tmp_path)
    file = course.hand_in("ann_1_901_x.ipynb")
    course.mark()
    course.enter("ann", "overall", -2)
    file.rename(file.with_name(copy))
    course.mark()
    assert "Marked before, with no work now: ann" in capsys.readouterr().out
    assert course.totals() == {"bob": OPEN}
    course.enter("bob", "doubt", "ok")
    write_feedback(course.results)
    assert course.totals() == {"bob": ("final", "4")}


def test_a_class_list_that_comes_later_keeps_the_entries_of_a_named_folder(tmp_path):
    course = Course(tmp_path)
    course.hand_in("Ann Ash/x.ipynb")
    course.mark()
    course.enter("Ann Ash", "overall", -2)
    course.mark(class_list=save(b'id,name\ns1,"Ash, Ann"', tmp_path / "class.csv"))
    assert course.totals() == {"Ash, Ann": ("final", "2")}


def test_a_second_stray_file_of_the_same_name_is_not_the_first(tmp_path):
    course = Course(tmp_path, listed="id,name\ns1,Ann Ash\ns2,Bo Li")
    for folder, code in (("s1", "price = 50"), ("s2", "price = 50.0")):
        file = course.hand_in("work.ipynb", course.answer(half_code=code))
        course.mark()
        (course.inbox / folder).mkdir()
        file.rename(course.inbox / folder / file.name)
        course.mark()
        if folder == "s1":
            course.enter("Ann Ash", "overall", -2)
    assert course.totals() == {"Ann Ash": ("final", "2"), "Bo Li": ("final", "4")}


def test_entries_that_cannot_be_moved_hold_back_the_student_they_may_be_for(tmp_path):
    course = Course(tmp_path / "a", listed="id,name\ns1,Ann Ash", chapters=("bond", "note"))
    course.hand_in("s1/a.ipynb")
    file = course.hand_in("mine.ipynb", course.answer(chapter="note"))
    course.mark()
    file.rename(course.inbox / "s1" / file.name)
    course.mark()
    assert "your entries for mine may belong here" in questions(course)

    course = Course(tmp_path / "b", listed=CANVAS)
    file = course.hand_in("anon_Xy12Z_901_x.ipynb")
    course.mark()
    file.unlink()
    course.hand_in("libo_4103_903_x.ipynb", course.answer(half_code="price = 50"))
    course.mark()
    assert "your entries for anon_Xy12Z may belong here" in questions(course)


def test_ordinary_marking_again_reopens_nobody(tmp_path):
    course = Course(tmp_path)
    course.hand_in(ZOE)
    course.mark(class_list=worksheet(tmp_path, "Submitted - 2 hours late"))
    course.enter("Zoë Müller", "overall", -1, "Late.")
    shutil.rmtree(course.results / "handed-in")
    course.hand_in("Bo Li_73_assignsubmission_file/x.ipynb")
    for listed in (worksheet(tmp_path, "Submitted - 2 hours late - Graded", other="3 May"), None):
        course.mark(class_list=listed)
        assert course.totals() == {"Bo Li": ("final", "4"), "Zoë Müller": ("final", "3")}


@pytest.mark.parametrize("draft", ["Draft (not submitted)", "Entwurf (nicht abgegeben)"])
def test_a_draft_waits_until_a_worksheet_says_otherwise(tmp_path, draft):
    course = Course(tmp_path)
    course.hand_in(ZOE)
    for listed in (worksheet(tmp_path, f"{draft} - 2 hours late"), None, None):
        course.mark(class_list=listed)
        assert course.totals()["Zoë Müller"] == OPEN
        assert "2 hours late" in course.table("totals.csv")[-1]["notes"]
    course.mark(class_list=worksheet(tmp_path, "Submitted - 2 hours late - Graded"))
    assert course.totals()["Zoë Müller"] == ("final", "4")


@pytest.mark.parametrize("status", ["Submitted - 5 days late", "Submitted"])
def test_a_penalty_is_put_to_the_teacher_again_if_the_lateness_changes(tmp_path, status):
    course = Course(tmp_path)
    course.hand_in(ZOE)
    course.mark(class_list=worksheet(tmp_path, "Submitted - 2 hours late"))
    course.enter("Zoë Müller", "overall", -1)
    for listed in (*[worksheet(tmp_path, status, "6 May 2026")] * 2, None, None):
        course.mark(class_list=listed)
        assert course.totals()["Zoë Müller"] == OPEN
        assert "changed from 'Submitted - 2 hours late'" in questions(course)


def test_new_work_waits_for_a_new_worksheet(tmp_path):
    course = Course(tmp_path)
    course.hand_in(ZOE, course.answer(half_code="price = 1"))
    course.mark(class_list=worksheet(tmp_path, "Submitted"))
    course.hand_in(ZOE)
    for listed in (*[worksheet(tmp_path, "Submitted")] * 2, None):
        course.mark(class_list=listed)
        assert "older than this work" in questions(course)
    course.mark(class_list=worksheet(tmp_path, "Submitted", "2 May 2026"))
    assert course.totals()["Zoë Müller"] == ("final", "4")


def test_a_submission_that_the_download_lacks_is_not_nothing(tmp_path):
    course = Course(tmp_path)
    course.hand_in(ZOE)
    course.mark(class_list=worksheet(tmp_path, "Submitted", other="2 May 2026"))
    assert course.totals() == {"Bo Li": OPEN, "Zoë Müller": ("final", "4")}
    course.enter("Bo Li", "doubt", "ok")
    write_feedback(course.results)
    assert [row["Full name"] for row in course.table("moodle.csv")] == ["Zoë Müller"]


def test_a_comment_on_work_that_has_changed_is_quoted(tmp_path):
    course = Course(tmp_path)
    course.hand_in("ann.ipynb")
    course.mark()
    course.enter("ann", "overall", None, "Well done")
    course.mark()
    assert course.totals() == {"ann": ("final", "4")}
    course.hand_in("ann.ipynb", course.answer(half_code="price = 50"))
    course.mark()
    assert questions(course) == "this has changed since you gave it Well done"


@pytest.mark.parametrize(("entry", "total"), [((-2, None), 2), ((None, "See me."), 4)])
def test_an_entry_that_a_newer_copy_of_the_sheet_lacks_is_not_guessed_at(tmp_path, entry, total):
    course = Course(tmp_path)
    course.hand_in("ann.ipynb")
    course.mark()
    workbook, copy = (course.results / f"to-mark.{ending}" for ending in ("xlsx", "csv"))
    with copy.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(openpyxl.load_workbook(workbook).active.values)
    course.enter("ann", "overall", *entry)
    os.utime(copy, (1e9, 1e9))
    assert write_feedback(course.results).reports[0].total == total
    os.utime(workbook, (1e8, 1e8))
    with pytest.raises(ValueError, match=r"to-mark.xlsx, row .* the newer to-mark.csv lacks"):
        write_feedback(course.results)
    course.enter("ann", "overall", None)
    assert write_feedback(course.results).reports[0].total == 4
