"""Refresh the snapshots that nbval compares the pages with: ``python -m booktools.snapshots``.

A snapshot holds a page's code cells and the ``{eval}`` expressions of its prose, with their
outputs. Each figure is stored as a summary of its data.
"""

import argparse
import time
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from booktools import chapters
from booktools.running.kernel import PageClient

SNAPSHOTS = chapters.ROOT / "tests" / "snapshots"
_PREAMBLE = """\
import sys

sys.path.insert(0, "../..")
from booktools import figure_data

figure_data.register()"""


def path_of(page: Path) -> Path:
    """Return where a page's snapshot is kept."""
    return SNAPSHOTS / f"{chapters.slug(page)}.ipynb"


def sources(page: Path) -> list[str]:
    """Return the code that a page's snapshot must hold."""
    code = [_PREAMBLE]
    for cell in chapters.read(page).cells:
        if cell.cell_type == "code":
            code.append(cell.source)
        elif expressions := chapters.EVAL_ROLE.findall(cell.source):
            code.append("\n".join(f"display({' '.join(text.split())})" for text in expressions))
    return code


def is_current(page: Path) -> bool:
    """Return whether a page has a snapshot, and of the code that it has now."""
    cells = nbformat.read(path_of(page), as_version=4).cells if path_of(page).exists() else []
    return [cell.source for cell in cells] == sources(page)


def execute(code: list[str]) -> NotebookNode:
    """Run the code, and return it as a notebook with nothing that varies between runs."""
    cells = [nbformat.v4.new_code_cell(text, id=f"cell-{n}") for n, text in enumerate(code)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    PageClient(
        notebook,
        kernel_name="python3",
        record_timing=False,
        resources={"metadata": {"path": str(SNAPSHOTS)}},
    ).execute()
    notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    return notebook


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, help="the pages to refresh (default: all)")
    for page in parser.parse_args().pages or chapters.executable_pages():
        start = time.perf_counter()
        nbformat.write(execute(sources(page)), path_of(page))
        print(f"{path_of(page).name}: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    main()
