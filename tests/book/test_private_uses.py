"""What the tools use of other packages beyond their documentation is still where it was.

docs/publishing.md lists each use with its reason and its test. After raising a pin, start here.
"""

import inspect
import pickle
import re
import subprocess
import sys

import myst_nb.core.execute.inline
import pytest
from bs4 import BeautifulSoup
from sphinx.builders import Builder
from sphinx.util.parallel import make_chunks

from booktools.chapters import ROOT
from booktools.running.rerun import in_order


@pytest.fixture(scope="module")
def env(sample):
    return pickle.loads((sample / "_build/.doctrees/environment.pickle").read_bytes())


def test_myst_nb_s_client(env):
    inline = myst_nb.core.execute.inline
    assert "ModifiedNotebookClient(" in inspect.getsource(inline.NotebookClientInline.start_client)
    assert "_client.eval_expression(" in inspect.getsource(inline.NotebookClientInline)
    # Only our client's kernel can have seen this.
    seen = env.metadata["book/two/annuity"]["record"].inputs
    assert str(ROOT / "pensionlab" / "notebook" / "_still.py") in seen


def test_a_page_s_files(env):
    inputs = env.metadata["book/two/annuity"]["record"].inputs
    for ending in ("annuity.doctree", "annuity.ipynb", ".png"):
        digests = [digest for name, digest in inputs.items() if name.endswith(ending)]
        assert digests and "absent" not in digests


@pytest.mark.parametrize(("pages", "processes"), [(61, 2), (61, 4), (7, 2), (6, 1)])
def test_sphinx_s_batches(pages, processes):
    assert "make_chunks(docnames, nproc)" in inspect.getsource(Builder)
    seconds = {f"page {n}": 10 + n for n in range(pages)}
    order = in_order(seconds, processes)
    assert sorted(order) == sorted(seconds)
    first = [[seconds[name] for name in batch] for batch in make_chunks(order, processes)]
    first = first[:processes]
    assert sorted(batch[0] for batch in first) == sorted(seconds.values())[-processes:]
    assert max(map(sum, first)) < 1.1 * min(map(sum, first))


def test_reading_side_by_side(env):
    """The sample's six pages are read in parallel, and Sphinx warns if an extension refuses."""
    registry = env.sphinx_exercise_registry
    assert {entry["docname"] for entry in registry.values()} == {
        "book/one/bond",
        "book/two/annuity",
    }
    assert all(entry["node"].parent is None for entry in registry.values())


def test_sphinx_s_spelling_of_types(sample):
    page = BeautifulSoup(
        (sample / "_build/html/book/appendices/api.html").read_bytes(), "html.parser"
    )
    signature = page.find(id="pensionlab.numerics.bivariate_normal_cdf").text
    assert "ArrayLike" in signature and "_SupportsArray" not in signature


def test_the_theme_s_download_menu(sample):
    page = sample / "_build/html/book/one/bond.html"
    links = BeautifulSoup(page.read_bytes(), "html.parser").select(".dropdown-menu a[href$=ipynb]")
    assert [(page.parent / link["href"]).is_file() for link in links] == [True]


def test_viewcode_s_folder(sample):
    folder = sample / "_build/html/_modules"
    assert b"viewcode-back" in (folder / "pensionlab/numerics/_markov.html").read_bytes()
    assert b"pensionlab.numerics._panels" in (folder / "index.html").read_bytes()


def test_two_optional_packages_are_not_needed(env):
    # In a new process, since nbval has already loaded the real one into this.
    code = "import booktools, nbformat; nbformat.validate(nbformat.v4.new_notebook())"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
    # The sample's kernels had no debugger.
    assert not any(env.metadata[name]["record"].failed for name in env.found_docs)


def test_the_docs_name_tests_that_exist():
    docs = (ROOT / "docs" / "publishing.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(test_\w+)`", docs))
    code = "".join(path.read_text("utf-8") for path in (ROOT / "tests/book").glob("test_*.py"))
    here = {name for name in globals() if name.startswith("test_")}
    assert here - {"test_the_docs_name_tests_that_exist"} <= named
    assert named <= set(re.findall(r"def (test_\w+)", code))
