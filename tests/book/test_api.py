import functools
import importlib
import pkgutil
import re

from bs4 import BeautifulSoup

import pensionlab
from booktools.sources import library_names


def test_the_appendix_has_every_public_name(book):
    page = book / "_build" / "html" / "book" / "appendices" / "api.html"
    documented = {tag["id"] for tag in soup(page)(id=True)}
    modules = [found.name for found in pkgutil.walk_packages(pensionlab.__path__, "pensionlab.")]
    public = {
        f"{module}.{name}"
        for module in modules
        if "._" not in module
        for name in getattr(importlib.import_module(module), "__all__", ())
    }
    assert len(public) > 100
    assert public - documented == set()


@functools.cache
def soup(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


def follow(page, link):
    target, _, anchor = link["href"].partition("#")
    return (page.parent / target).resolve(), anchor


def test_a_chapter_leads_to_the_source_of_each_function_that_it_calls(book):
    site = book / "_build" / "html"
    api = site / "book" / "appendices" / "api.html"
    entries = {entry["id"]: entry for entry in soup(api).select("dt.sig[id]")}
    called = {
        follow(page, link)[1]
        for page in site.glob("book/*/*.html")
        # Parsing each whole page would take most of this test's time.
        for line in re.findall('<p class="library-names">.*?</p>', page.read_text("utf-8"))
        for link in BeautifulSoup(line, "html.parser")("a")
    }
    assert len(called) > 60
    for name in called:
        if callable(pkgutil.resolve_name(name)):
            page, anchor = follow(api, entries[name].select_one(".viewcode-link").parent)
            code = soup(page).find(id=anchor).get_text()
            assert re.search(rf"\b(def|class) {name.rpartition('.')[2]}\b", code), name


def test_every_module_of_a_model_can_be_read(book):
    for path in (book / "pensionlab").glob("*/_[a-z]*.py"):
        page = book / "_build" / "html" / "_modules" / path.relative_to(book).with_suffix(".html")
        assert page.exists() or path.parent.name == "_cli", path


def test_names_are_found_however_they_are_imported():
    code = (
        "import numpy as np\nfrom pensionlab import control\n"
        "from pensionlab.derivations import em as steps\n"
        "from pensionlab.numerics import cir_riccati\n"
        "control.follow(fund, np.sin).at(1); steps.sum_over_paths; fund.limit"
    )
    assert library_names(code) == [
        "pensionlab.control.follow",
        "pensionlab.derivations.em.sum_over_paths",
        "pensionlab.numerics.cir_riccati",
    ]
