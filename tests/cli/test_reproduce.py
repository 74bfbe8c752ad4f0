import codecs
import io
import sys

import pytest

from pensionlab._cli import main


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["reproduce", "smith1999", "--out", "out"], "paper must be one of chen2022"),
        (["reproduce"], "--out"),
        (["reproduce", "chen2022", "--out", "taken"], "taken"),
        ([], "COMMAND"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("mine")
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_one_paper_goes_to_a_folder_whose_name_the_console_cannot_show(tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    out = tmp_path / "Łódź"
    assert main(["reproduce", "thompson2012", "--out", str(out)]) == 0
    assert sorted(path.name for path in out.iterdir()) == ["scorecard.csv", "thompson2012"]
    assert console.buffer.getvalue().decode("cp1252").rstrip().endswith(r"\u0141ód\u017a")


def test_only_the_files_for_excel_have_a_byte_order_mark(tmp_path, capsys):
    def written(folder, *flags):
        assert main(["reproduce", "thompson2012", "--out", str(tmp_path / folder), *flags]) == 0
        return {path.name: path.read_bytes() for path in (tmp_path / folder).rglob("*.csv")}

    plain = written("plain")
    assert "--excel" in capsys.readouterr().err
    assert plain["scorecard.csv"].startswith(b"paper,")
    assert len(plain) > 1
    assert written("excel", "--excel") == {
        name: codecs.BOM_UTF8 + content for name, content in plain.items()
    }
