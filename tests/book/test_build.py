import functools
import json
import os
import py_compile
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from filelock import FileLock

from booktools import build as building
from booktools.chapters import ROOT
from booktools.running import dependencies

INPUTS = "_build/.doctrees/inputs.json"
NOTEBOOK = "---\nfile_format: mystnb\nkernelspec: {display_name: Python 3, name: python3}\n---\n"


def articles(root):
    site = root / "_build" / "html"
    return {
        page.relative_to(site).as_posix(): BeautifulSoup(page.read_bytes(), "html.parser").article
        for page in (site / "book").rglob("*.html")
    }


def text(article):
    return " ".join(article.get_text().split())


def append(path, addition):
    path.write_text(path.read_text(encoding="utf-8") + addition, encoding="utf-8")


def replace(path, old, new):
    source = path.read_text(encoding="utf-8")
    assert old in source
    path.write_text(source.replace(old, new), encoding="utf-8")


def cell(code):
    return f"\n```{{code-cell}} ipython3\n{code}\n```\n"


def ran(finished, failing=False):
    """Return the short names of the pages that a build ran to their end."""
    assert bool(finished.returncode) == failing, finished.stdout + finished.stderr
    return set(re.findall(r"^\[.*\] \S*/(\w+) \(", finished.stdout, re.MULTILINE))


def jupyter_book(root, *flags, failing=False):
    launch = "import booktools; from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-c", launch, "build", root, *flags]
    project = root if (root / "booktools").exists() else ROOT
    finished = subprocess.run(
        command, cwd=project, capture_output=True, text=True, errors="replace"
    )
    assert bool(finished.returncode) == failing, finished.stdout + finished.stderr
    return finished.stdout + finished.stderr


def contents(site):
    return {
        path.relative_to(site).as_posix(): path.read_bytes() for path in dependencies.files_in(site)
    }


def test_numbers_and_citations_follow_the_contents(sample):
    pages = articles(sample)
    bond, annuity = text(pages["book/one/bond.html"]), text(pages["book/two/annuity.html"])
    assert "has (1.1), Figure 1.1, Exercise 1.2 and Proposition 1.1." in bond
    assert "The price (2.1) is positive" in bond
    assert re.findall(r"Solution to Exercise (\S+)", bond) == ["2.1", "2.2"]
    assert "(Cox et al., 1985; Jang and Mohd Ramli, 2018), as Cox et al. (1985) explain" in annuity
    assert (
        "Cox, J. C., Ingersoll, J. E. and Ross, S. A. (1985). A Theory of the Term Structure of"
        " Interest Rates. Econometrica 53(2), 385–407."
    ) in text(pages["book/appendices/bibliography.html"])


def test_an_updated_site_is_the_one_that_jupyter_book_builds_from_nothing(new_sample, build):
    root = new_sample()
    annuity = root / "book/two/annuity.md"
    append(root / "book/appendices/about.md", "\nAardvark {cite:p}`cox1985`.\n")
    assert len(ran(build(root))) == 6

    for path in (root / "book").rglob("*"):
        path.touch()
    assert "Nothing has changed" in build(root).stdout

    replace(root / "book/appendices/about.md", "# About", "# Concerning")
    assert ran(build(root)) == {"about"}
    assert b"Concerning" in (root / "_build/html/book/one/bond.html").read_bytes()

    # Other pages cite the edited chapter's title, numbers and sources. One page goes, one comes.
    replace(annuity, "# An annuity's value", "# Pensions\n\n$$\ny\n$$ (eq-new)\n")
    replace(
        annuity, "## Exercises\n", "## Exercises\n\n```{exercise}\n:label: ex-new\n\nHow?\n```\n"
    )
    replace(annuity, "np.linspace(0, 60)", "np.linspace(0, 50)")
    replace(root / "book/references.bib", "{2018}", "{2019}")
    (root / "book/appendices/about.md").unlink()
    (root / "book/appendices/news.md").write_text("# News\n\nZebra {eq}`eq-sample-bond`.\n")
    replace(root / "_toc.yml", "appendices/about", "appendices/news")
    for old, new in (("two/annuity", "SWAP"), ("one/bond", "two/annuity"), ("SWAP", "one/bond")):
        replace(root / "_toc.yml", old, new)
    assert not building.is_current(root)
    assert ran(build(root)) == {"annuity", "news", "bibliography", "index"}
    assert building.is_current(root)

    site = root / "_build" / "html"
    updated = contents(site)
    for shown in (
        text(articles(root)["book/one/bond.html"]),
        updated["_sources/one-bond.ipynb"].decode(),
    ):
        for words in ("Pensions", "(2.2)", "Figure 2.1", "Exercise 2.3", "(2019)"):
            assert words in shown
    assert b"zebra" in updated["searchindex.js"]
    assert b"aardvark" not in updated["searchindex.js"]

    (site / "stray.html").touch()
    assert not building.is_current(root)

    shutil.rmtree(root / "_build")
    jupyter_book(root, "-W", "-n", "--keep-going", "--all")
    plain = contents(site)
    assert {name for name in plain | updated if plain.get(name) != updated.get(name)} == set()


@pytest.fixture
def small(new_sample):
    """A book of a front page and two chapters that run in no time."""
    root = new_sample()
    (root / "_toc.yml").write_text(
        "format: jb-book\nroot: book/index\nchapters: [{file: book/a}, {file: book/b}]"
    )
    (root / "book/index.md").write_text("# Small\n")
    for name in "ab":
        (root / f"book/{name}.md").write_text(f"{NOTEBOOK}# Chapter {name}\n")
    return root


def test_a_page_runs_again_for_the_content_of_its_own_code_and_data(small, build):
    model, data = small / "book/model.py", small / "book/rate.txt"
    model.write_text("value = 111")
    py_compile.compile(model)
    data.write_text("555")
    append(small / "book/a.md", cell("import model\nmodel.value"))
    # This stands for an author who saves the file just after the page has read it.
    save = "if rate == '555':\n    open('rate.txt', 'r+').write('666')"
    append(small / "book/b.md", cell(f"rate = open('rate.txt').read()\n{save}\nint(rate) + 1"))
    # One job is how Windows builds: every page in the same process.
    assert ran(build(small, jobs=1)) == {"index", "a", "b"}
    assert "556" in text(articles(small)["book/b.html"])
    assert not building.is_current(small)
    assert ran(build(small, jobs=1)) == {"b"}
    assert "667" in text(articles(small)["book/b.html"])

    # With the same size and date, Python itself would go on using the old bytecode.
    before = model.stat()
    model.write_text("value = 222")
    os.utime(model, ns=(before.st_atime_ns, before.st_mtime_ns))
    finished = build(small)
    assert ran(finished) == {"a"}
    assert re.search(r"\[1/1\] book/a \(.* s, for book.model.py\)", finished.stdout)
    assert "222" in text(articles(small)["book/a.html"])


def test_plain_jupyter_book_notices_a_changed_library_and_fails_with_a_cell(small):
    for package in ("booktools", "pensionlab"):
        shutil.copytree(ROOT / package, small / package)
    replace(small / "_config.yml", f"'{ROOT}'", ".")
    model = small / "pensionlab/numerics/_markov.py"
    append(model, "VALUE = 111111\n")
    append(small / "book/a.md", cell("from pensionlab.numerics._markov import VALUE\nVALUE"))
    append(small / "book/index.md", "\n```{public-api} pensionlab.numerics\n```\n")
    (small / "book/b.md").write_text("# Plain\n\nSee {eq}`eq-last`.\n\n$$\nx\n$$ (eq-last)\n")
    listing = small / "_build/html/_modules/pensionlab/numerics/_markov.html"
    jupyter_book(small)
    assert "111111" in text(articles(small)["book/a.html"])
    assert "See (1)" in text(articles(small)["book/b.html"])

    # Neither the page nor the listing may go by the file's date.
    replace(model, "111111", "222222")
    os.utime(model, (1e9, 1e9))
    append(small / "book/index.md", "\n$$\ny\n$$ (eq-first)\n")
    jupyter_book(small)
    assert "222222" in text(articles(small)["book/a.html"])
    assert b"222222" in listing.read_bytes()
    assert "See (2)" in text(articles(small)["book/b.html"])

    # A typo in the library, or in a number of the prose, costs no other page its run.
    append(model, "x = (\n")
    assert "pensionlab.numerics cannot be imported" in jupyter_book(small, failing=True)
    replace(model, "x = (\n", "")
    append(small / "book/a.md", "\nIt is {eval}`VALUE / 0`.\n")
    told = jupyter_book(small, failing=True)
    assert "`VALUE / 0`: ZeroDivisionError" in told and "0 added, " in told


def test_a_label_may_move_between_pages_or_be_shared_for_a_while(small, build):
    a, b = small / "book/a.md", small / "book/b.md"
    for page in (a, b):
        page.write_text("# A chapter\n")
    label = "\n(here)=\n## Here\n\n$$\nx\n$$ (eq-here)\n"
    label += "\n```{exercise}\n:label: ex-here\n\nWhy?\n```\n"
    label += "\n```{prf:proposition}\n:label: prop-here\n\nSo.\n```\n"
    append(small / "book/index.md", "\n{ref}`here`\n")
    append(b, label)
    assert ran(build(small)) == {"index", "a", "b"}
    replace(b, label, "")
    append(a, label)
    assert ran(build(small)) == {"a", "b"}
    append(b, label)
    assert ran(build(small), failing=True) == {"b"}
    replace(b, label, "")
    assert ran(build(small)) == {"a", "b"}
    assert articles(small)["book/index.html"].find("a", href="a.html#here")


def test_every_page_runs_for_a_package_a_setting_or_fresh(small, build, tmp_path):
    packages = tmp_path
    build = functools.partial(build, packages=packages)
    (packages / "solver-1.0.dist-info").mkdir()
    (small / "_toc.yml").write_text("format: jb-book\nroot: book/index")
    assert ran(build(small)) == {"index"}
    # The tests' own packages are installed after the book is built.
    (packages / "checker-1.0.dist-info").mkdir()
    assert "Nothing has changed" in build(small).stdout
    (packages / "solver-1.0.dist-info").rename(packages / "solver-2.0.dist-info")
    assert ran(build(small)) == {"index"}
    append(small / "_config.yml", "\n")
    assert ran(build(small)) == {"index"}
    assert ran(build(small, fresh=True)) == {"index"}


def test_warnings_fail_the_build_every_time(small, build):
    equation = "\n$$\nx\n$$ (eq-twice)\n"
    append(small / "book/a.md", cell("import warnings\nwarnings.warn('oh')") + "\n{eval}`unset`\n")
    append(small / "book/b.md", equation + "\n{ref}`nowhere` {sub}`2`\n" + cell("1"))
    append(small / "book/index.md", equation + "\n```json\n?\n```\n")
    for _ in range(2):
        finished = build(small)
        assert ran(finished, failing=True) == {"index", "a", "b"}
        for complaint in (
            "undefined label: 'nowhere'",
            "name 'unset' is not defined",
            "cannot show <subscript>",
            "eq-twice is also in",
            "stderr was found",
            "Lexing literal_block",
        ):
            assert complaint in finished.stderr
        assert not building.is_current(small)


def test_a_failed_build_keeps_the_other_pages(small, build):
    page = small / "book/a.md"
    append(page, cell("half = 1 / 0") + "\n{eval}`half`\n" + cell("half"))
    for pages in ({"index", "a", "b"}, {"a"}):
        finished = build(small)
        assert ran(finished, failing=True) == pages
        assert re.search(r"a.md.*A cell failed.*ZeroDivisionError", finished.stderr, re.DOTALL)
        assert "not defined" not in finished.stderr
        assert not building.is_current(small)
    replace(page, "1 / 0", "1 / 2")
    assert ran(build(small)) == {"a"}
    assert building.is_current(small)


def test_a_typo_in_a_cell_or_its_options_costs_no_other_page_its_run(small, build):
    page = small / "book/a.md"
    append(page, cell("%time from pensionlab.notebook import fmt") + cell("x = = 3"))
    finished = build(small)
    assert ran(finished, failing=True) == {"index", "a", "b"}
    assert re.search(r"a.md.*A cell failed.*SyntaxError", finished.stderr, re.DOTALL)
    replace(page, "x = = 3", "---\nmystnb: {\n---\nx = 3")
    finished = build(small)
    assert ran(finished, failing=True) == {"a"}
    assert re.search(r"book/a, line \d+: bad options", finished.stderr)
    replace(page, "mystnb: {", "mystnb: {}")
    assert ran(build(small)) == {"a"}


def test_every_page_depends_on_the_whole_extension_and_on_no_teaching_tool(sample):
    inputs = {Path(name) for name, _ in json.loads((sample / INPUTS).read_bytes())}
    assert set((ROOT / "booktools/extension").rglob("*.py")) <= inputs
    assert inputs.isdisjoint((ROOT / "booktools/teaching").rglob("*.py"))


def test_a_second_build_waits_for_the_first(sample, capsys):
    with FileLock(sample / "_build/lock"):
        (second := threading.Thread(target=building.build_site, args=[sample])).start()
        second.join(0.5)
        assert second.is_alive()
    second.join()
    waiting, done = capsys.readouterr().out.splitlines()
    assert waiting.startswith("Waiting for another") and done.startswith("Nothing has changed")


def test_a_killed_build_leaves_no_number_of_an_edit_that_is_then_undone(small, build):
    a, b = small / "book/a.md", small / "book/b.md"
    append(a, "\nIt is 111.\n")
    b.write_text("# Plain\n")
    assert ran(build(small)) == {"index", "a", "b"}

    replace(a, "111", "222")
    # The kernel's parent is the build, since with one job there is no other process between.
    kill = "import os, psutil\npsutil.Process(os.getppid()).kill()\nos._exit(0)"
    b.write_text(f"{NOTEBOOK}# Fatal\n{cell(kill)}")
    assert ran(build(small, jobs=1), failing=True) == {"a"}
    assert not building.is_current(small)

    replace(a, "222", "111")
    b.write_text("# Plain\n")
    assert ran(build(small)) == {"a"}
    assert "It is 111." in text(articles(small)["book/a.html"])


def test_a_recording_sees_folders_absences_and_other_programs(tmp_path):
    code = """
import contextlib, os, pathlib, subprocess, sys, tempfile
from booktools.running import dependencies
os.chdir(sys.argv[1])
dependencies.watch(sys.argv[2])
list(pathlib.Path("data").glob("*.csv"))
with contextlib.suppress(OSError):
    open("optional.csv")
with contextlib.suppress(ImportError):
    import not_installed
with tempfile.TemporaryDirectory(dir=".") as own:
    pathlib.Path(own, "scratch.csv").write_text("1")
    pathlib.Path(own, "scratch.csv").read_text()
subprocess.run([sys.executable, "-V"], capture_output=True)
"""
    (tmp_path / "data").mkdir()
    subprocess.run([sys.executable, "-c", code, tmp_path, "log"], cwd=ROOT, check=True)
    seen = dependencies.read_log(tmp_path / "log")

    def changed():
        return {
            Path(name).name for name, known in seen.items() if dependencies.digest(name) != known
        }

    assert changed() == {"subprocess.Popen"}
    (tmp_path / "data/new.csv").touch()
    (tmp_path / "optional.csv").touch()
    (tmp_path / "not_installed.py").touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        assert changed() == {"subprocess.Popen", "data", "optional.csv", "import:not_installed"}
