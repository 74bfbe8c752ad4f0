"""nbval compares the snapshots with a fresh run. These tests close the gaps that it leaves."""

import json
import re
import subprocess
import sys

import nbformat
import numpy as np
import pytest

from booktools import chapters, figure_data, snapshots
from pensionlab.notebook import subplots

PAGES = chapters.executable_pages()
REFRESH = "run `make snapshots`"


def run_pytest(*arguments):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(command, cwd=chapters.ROOT, capture_output=True).stdout.decode("latin-1")


@pytest.mark.parametrize("page", PAGES, ids=chapters.slug)
def test_the_snapshot_holds_the_page_code_and_was_executed(page):
    cells = nbformat.read(snapshots.path_of(page), as_version=4).cells
    assert snapshots.is_current(page), REFRESH
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), REFRESH
    assert not any("NBVAL_" in cell.source or cell.metadata.get("tags") for cell in cells)
    shown = [output["data"] for cell in cells for output in cell.outputs if "data" in output]
    assert not any("image/png" in data for data in shown)
    figures = sum("image" in cell.metadata.get("mystnb", {}) for cell in chapters.read(page).cells)
    assert sum(data["text/plain"].startswith("axes ") for data in shown) == figures


def test_every_page_is_in_the_book_and_every_snapshot_has_a_page():
    assert set(chapters.BOOK.rglob("*.md")) == set(chapters.pages())
    assert set(snapshots.SNAPSHOTS.glob("*.ipynb")) == set(map(snapshots.path_of, PAGES))


def test_nbval_fails_on_a_changed_number_in_prose_table_or_figure(tmp_path, monkeypatch):
    code = [
        "from booktools import figure_data\nfigure_data.register()\n"
        "import pandas as pd\nfrom pensionlab.notebook import fmt, setup, subplots, table\nsetup()",
        "price = 0.36650",
        'display(fmt(price, ".5f"))',
        'table(pd.DataFrame({"price": [0.0] * 50 + [price] + [0.0] * 50}), ".5f")',
        "fig, ax = subplots()\nax.plot([0.3, price, 0.4])\nfig",
    ]
    notebook = snapshots.execute(code)
    nbformat.write(notebook, tmp_path / "same.ipynb")
    notebook.cells[1].source = "price = 0.36750"
    nbformat.write(notebook, tmp_path / "changed.ipynb")
    monkeypatch.setenv("PYTHONPATH", str(chapters.ROOT))
    report = run_pytest("--nbval", tmp_path)
    assert "3 failed, 7 passed" in report
    assert report.count("FAILED") == len(re.findall(r"FAILED \S*changed.ipynb", report)) == 3


def test_nbval_on_the_book_runs_the_snapshot_of_each_page():
    report = run_pytest("--nbval", "book", "--collect-only")
    collected = set(re.findall(r"([\w-]+\.ipynb)::Cell 1$", report, re.MULTILINE))
    current = list(filter(snapshots.is_current, PAGES))
    assert collected == {snapshots.path_of(page).name for page in current}
    assert report.count("is not its snapshot's") >= len(PAGES) - len(current)


def test_xdist_keeps_a_page_s_cells_together_and_starts_kernels_in_turn(tmp_path):
    command = [sys.executable, "-m", "pytest", "-n", "2", "-o", f"cache_dir={tmp_path}"]
    subprocess.run([*command, "book/appendices/api.md"], cwd=chapters.ROOT, check=True)
    assert list(tmp_path.rglob("kernels"))


def test_nbval_uses_the_kernel_that_it_is_given(tmp_path, monkeypatch):
    mark = tmp_path / "started"
    spec = {"argv": [sys.executable, "-c", f"open({str(mark)!r}, 'w')"], "display_name": "Broken"}
    (tmp_path / "kernels/broken").mkdir(parents=True)
    (tmp_path / "kernels/broken/kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    report = run_pytest("--nbval-kernel-name", "broken", "-x", snapshots.path_of(PAGES[0]))
    assert mark.exists()
    assert "1 error" in report and "passed" not in report


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax, y: ax.plot(y),
        lambda ax, y: ax.bar([0, 1, 2], y),
        lambda ax, y: ax.barh([0, 1, 2], y),
        lambda ax, y: ax.scatter([0, 1, 2], y),
        lambda ax, y: ax.fill_between([0, 1, 2], y),
        lambda ax, y: ax.imshow([y]),
        lambda ax, y: ax.pcolormesh([y]),
    ],
)
def test_a_figure_summary_sees_the_data_but_not_rounding_noise(draw):
    def summary(values):
        figure, axes = subplots()
        draw(axes, np.array(values))
        return figure_data.describe(figure)

    original = summary([1.0, 2.0, 4.0])
    assert summary([1.0, 2.0 + 1e-13, 4.0]) == original
    assert summary([1.0, 2.1, 4.0]) != original
    assert summary([2.0, 1.0, 4.0]) != original


def named_by_legend(figure, axes, names):
    axes.legend([*axes.plot([1, 2]), *axes.plot([2, 5])], names)


def named_by_figure_legend(figure, axes, names):
    for heights, name in zip(([1, 2], [2, 5]), names, strict=True):
        axes.fill_between([0, 1], heights, label=name)
    figure.legend()


def named_by_ticks(figure, axes, names):
    axes.barh(names, [1, 2])


def named_by_text(figure, axes, names):
    axes.bar_label(axes.bar([0, 1], [1, 2]), names)


@pytest.mark.parametrize(
    "draw", [named_by_legend, named_by_figure_legend, named_by_ticks, named_by_text]
)
def test_a_figure_summary_sees_swapped_labels(draw):
    summaries = set()
    for names in (["Printed", "Corrected"], ["Corrected", "Printed"]):
        figure, axes = subplots()
        draw(figure, axes, names)
        summaries.add(figure_data.describe(figure))
    assert len(summaries) == 2
