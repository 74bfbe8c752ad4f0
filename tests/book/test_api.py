import functools
import importlib
import inspect
import pkgutil
import re

import pytest
from bs4 import BeautifulSoup

import pensionlab
from booktools import chapters
from booktools.extension import api
from booktools.extension.sources import library_names

MODELS = ["guarantee", "regimes", "reserves", "control", "allocation"]


def test_the_reference_has_every_public_name(book):
    documented = {tag["id"] for page in reference(book) for tag in soup(page)(id=True)}
    modules = [found.name for found in pkgutil.walk_packages(pensionlab.__path__, "pensionlab.")]
    public = {
        f"{module}.{name}"
        for module in modules
        if "._" not in module
        for name in getattr(importlib.import_module(module), "__all__", ())
    }
    assert len(public) > 100
    assert public - documented == set()


def test_a_package_s_page_starts_with_its_main_names(book):
    page = soup(book / "_build" / "html" / "book" / "library" / "guarantee.html")
    listed = [link["href"].removeprefix("#") for link in page.select("article table a")]
    entries = [entry["id"] for entry in page.select("section > dl > dt.sig[id]")]
    assert listed[0] == "pensionlab.guarantee.Plan"
    assert entries[: len(listed)] == listed


@pytest.mark.parametrize("package", [*MODELS, "programme", "data", "numerics", "notebook"])
def test_each_public_function_and_method_says_what_it_returns(package):
    module = importlib.import_module(f"pensionlab.{package}")
    public = [getattr(module, name) for name in module.__all__]
    public += [
        member
        for kind in filter(inspect.isclass, public)
        for name, member in vars(kind).items()
        if not name.startswith("_")
    ]
    silent = [
        function.__qualname__
        for function in filter(inspect.isfunction, public)
        if inspect.signature(function).return_annotation is not None
        and not re.search(r"(?m)^Returns:?$", inspect.getdoc(function))
    ]
    assert silent == []


def test_the_quick_start_has_a_cell_for_each_model_that_runs_by_itself(capsys):
    page = chapters.read(chapters.BOOK / "appendices" / "api.md")
    cells = [cell.source for cell in page.cells if cell.cell_type == "code"]
    for model, code in zip(MODELS, cells, strict=True):
        exec(code, names := {})
        assert model in names
        assert re.search(r"\d", capsys.readouterr().out)


def test_each_recipe_runs_by_itself(capsys):
    page = chapters.read(chapters.BOOK / "library" / "recipes.md")
    cells = [cell for cell in page.cells if cell.cell_type == "code"]
    for recipe, check in zip(cells[::2], cells[1::2], strict=True):
        exec(recipe.source, {})
        assert re.search(r"\d", capsys.readouterr().out)
        assert "claims" in check.metadata["tags"]


def reference(book):
    return (book / "_build" / "html" / "book" / "library").glob("*.html")


@functools.cache
def soup(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


def follow(page, link):
    target, _, anchor = link["href"].partition("#")
    return (page.parent / target).resolve(), anchor


def test_a_chapter_leads_to_the_source_of_each_function_that_it_calls(book):
    site = book / "_build" / "html"
    called = {
        follow(page, link)
        for page in site.glob("book/*/*.html")
        # Parsing each whole page would take most of this test's time.
        for line in re.findall('<p class="library-names">.*?</p>', page.read_text("utf-8"))
        for link in BeautifulSoup(line, "html.parser")("a")
    }
    assert len(called) > 60
    for entries, name in called:
        if callable(pkgutil.resolve_name(name)):
            link = soup(entries).find(id=name).select_one(".viewcode-link").parent
            page, anchor = follow(entries, link)
            code = soup(page).find(id=anchor).get_text()
            assert re.search(rf"\b(def|class) {name.rpartition('.')[2]}\b", code), name


def test_every_module_of_a_model_can_be_read(book):
    for path in (book / "pensionlab").glob("*/**/_[a-z]*.py"):
        page = book / "_build" / "html" / "_modules" / path.relative_to(book).with_suffix(".html")
        assert page.exists() or path.parent.name == "_cli", path


def test_a_constant_shows_its_own_comment():
    assert api._constant(chapters, "JOBS", 2).splitlines()[2].strip().startswith("How many")
    assert api._constant(chapters, "BOOK", 2).split()[3:] == ["..", "code-block::", "python", "2"]


def test_a_type_is_shown_only_if_it_is_public():
    assert api._readable("~pensionlab.reserves._random._inner.JumpCIR")
    assert not api._readable("~pensionlab.reserves._random._inner.Hidden")


def test_no_property_s_description_is_taken_for_its_type(book):
    """Napoleon takes whatever is before a colon in its first line for that."""
    fields = (tag for page in reference(book) for tag in soup(page).select(".property .field-list"))
    assert [tag.text for tag in fields if tag.dt.text.startswith("Type")] == []


def test_no_type_in_the_reference_spells_out_numpy_s_aliases(book):
    types = " ".join(tag.text for page in reference(book) for tag in soup(page).select("dt.sig"))
    assert "ndarray" in types.lower() and "dtype[" not in types


def test_names_are_found_however_they_are_imported():
    code = (
        "import numpy as np\nfrom pensionlab import control\n"
        "from pensionlab.derivations import em as steps\n"
        "from pensionlab.numerics import cir_riccati\n"
        "control.follow(fund, np.sin).at(1); steps.sum_over_paths; fund.limit"
    )
    assert library_names("x = (", "%time y = 1", code) == [
        "pensionlab.control.follow",
        "pensionlab.derivations.em.sum_over_paths",
        "pensionlab.numerics.cir_riccati",
    ]
