"""Finding and reading the book's pages."""

import os
import re
from pathlib import Path

import jupytext
import yaml
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parent.parent
BOOK = ROOT / "book"
EVAL_ROLE = re.compile(r"\{eval\}`([^`]+)`")
# JupyterLab looks for maths after it has removed backslashes, but never across a tag.
DOLLAR = r"<span>\$</span>"
#: How many cores the tools use, unless a flag says otherwise.
JOBS = min(os.cpu_count() or 1, 4)
#: The metadata of every notebook that is handed to a reader.
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_MARKUP = re.compile(r"[\\`*_<~]|\](?=[(\[:])|&(?=#?\w+;)")


def pages() -> list[Path]:
    """Return every page's source, in reading order."""
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    names = [toc["root"], *(page["file"] for part in toc["parts"] for page in part["chapters"])]
    return [ROOT / f"{name}.md" for name in names]


def executable_pages() -> list[Path]:
    """Return the pages that have code cells."""
    return [page for page in pages() if "```{code-cell}" in page.read_text(encoding="utf-8")]


def read(page: Path) -> NotebookNode:
    """Return a page as a notebook with no outputs."""
    return jupytext.read(page, fmt="md:myst")


def slug(page: Path) -> str:
    """Return a name for a page that is unique in the book, such as ``guarantee-tables``."""
    return "-".join(page.resolve().relative_to(BOOK).with_suffix("").parts)


def escape(text: str) -> str:
    """Return text that Markdown shows as it is."""
    return _MARKUP.sub(r"\\\g<0>", text).replace("$", DOLLAR)
