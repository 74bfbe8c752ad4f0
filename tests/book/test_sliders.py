"""Each figure with sliders, moved in a browser and compared with the library.

``sliders/<figure>.py`` has the figure's ``expected``, which computes some curves at one setting.
"""

import json
import os
import re
import runpy
from pathlib import Path
from unittest import mock

import pytest
import yaml
from docutils import nodes

from booktools.chapters import ROOT
from booktools.extension import sliders
from tests.book.browsing import open_browser, visit

RECIPES = Path(__file__).with_name("sliders")
DATA = re.compile(r'<figure[^>]* id="([^"]+)"[^>]*>\s*<script[^>]*"sliders-data">(.*?)</script>')
# Read from Bokeh's views, which hold what is on the canvas, in pixels.
DRAWN = """async (figure) => {
    const view = figure.bokehView;
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    await view.ready;
    const marks = {};
    for (const renderer of view.model.renderers.filter((r) => r.name)) {
        const { sx, sy } = view.views.get_one(renderer).glyph;
        marks[renderer.name] = {
            x: [...view.frame.x_scale.v_invert(sx)], y: [...view.frame.y_scale.v_invert(sy)],
        };
    }
    const { x_range: x, y_range: y } = view.model;
    return { marks, axes: [x.start, x.end, y.start, y.end] };
}"""


@pytest.fixture(scope="module")
def browser(chromium):
    with open_browser(chromium) as launched:
        yield launched


def figures_of(site):
    """Return the page and the chart of each figure with sliders, by the figure's name."""
    return {
        name: (page.relative_to(site).as_posix(), json.loads(chart))
        for page in sorted(site.glob("book/**/*.html"))
        for name, chart in DATA.findall(page.read_text(encoding="utf-8"))
    }


def recipe_of(name):
    path = RECIPES / f"{name.replace('-', '_')}.py"
    assert path.exists(), f"{name} needs {path}"
    return runpy.run_path(str(path))


def open_figure(tab, url, name):
    tab.goto(url)
    figure = tab.locator(f"#{name}.sliders-live")
    figure.scroll_into_view_if_needed()
    return figure


def compare(figure, chart, positions, recipe):
    """Check the lines, dots and read-out at one setting, and return the values and the axes."""
    setting = {s["name"]: s["values"][i] for s, i in zip(chart["sliders"], positions, strict=True)}
    expected, drawn = recipe["expected"](**setting), figure.evaluate(DRAWN)
    assert expected
    names = [curve["name"] for curve in chart["curves"]]
    texts = figure.get_by_role("status").locator("b").all_text_contents()
    at, across = positions[-1], chart["sliders"][-1]["values"]
    for name, value in expected.items():
        line, dot = (drawn["marks"][f"{kind}: {name}"] for kind in ("line", "dot"))
        # Bokeh keeps pixels in single precision.
        error = recipe.get("TOLERANCE", 1e-5) * max(map(abs, line["y"]))
        error += 1e-6 * max(map(abs, drawn["axes"][2:])) * (chart["yscale"] == "linear")
        where = f"{name} at {setting}"
        assert [line["y"][at], *dot["y"]] == pytest.approx([value] * 2, abs=error), where
        assert [*line["x"], *dot["x"]] == pytest.approx(
            [*across, across[at]], abs=1e-5 * max(map(abs, across))
        )
        text = texts[names.index(name)].replace("−", "-").replace(",", "")
        unit, digits = 0.01 if text.endswith("%") else 1, int(chart["format"][-2])
        rounding = unit * 10**-digits / 2
        assert float(text.rstrip("%")) * unit == pytest.approx(value, abs=error + rounding), where
    return {name: float(value) for name, value in expected.items()}, drawn["axes"]


def move_each_slider(figure, chart, recipe):
    positions = [slider["start"] for slider in chart["sliders"]]
    before, axes = compare(figure, chart, positions, recipe)
    figure.get_by_role("slider").first.focus()
    for number, slider in enumerate(chart["sliders"]):
        control = figure.get_by_role("slider", name=slider["label"], exact=True)
        above, below = len(slider["values"]) - 1 - slider["start"], slider["start"]
        for _ in range(min(2, max(above, below))):
            figure.page.keyboard.press("ArrowRight" if above >= below else "ArrowLeft")
            positions[number] += 1 if above >= below else -1
        assert control.get_attribute("aria-valuetext") == slider["texts"][positions[number]]
        after, now = compare(figure, chart, positions, recipe)
        assert after != before, f"{slider['name']} changes no curve that is checked"
        assert now == axes
        before = after
        figure.page.keyboard.press("Tab")


def check_every_figure(browser, site):
    figures = figures_of(site)
    assert figures
    with visit(browser, site) as (tab, address, faults):
        # Typesetting is most of a page's cost, and test_site.py loads these pages with it.
        session = tab.context.new_cdp_session(tab)
        session.send("Network.enable")
        session.send("Network.setBlockedURLs", {"urls": ["*/mathjax/*"]})
        for name, (page, chart) in figures.items():
            move_each_slider(open_figure(tab, address + page, name), chart, recipe_of(name))
        assert faults == []


def test_each_slider_moves_by_keyboard_to_the_value_of_the_library(book, browser):
    check_every_figure(browser, book / "_build" / "html")


if "SLIDER_SITE" in os.environ:

    def test_the_figures_of_a_preview(browser):
        check_every_figure(browser, Path(os.environ["SLIDER_SITE"]).resolve())


def test_each_part_has_a_figure_and_each_recipe_is_used(book):
    figures = figures_of(book / "_build" / "html")
    pages = {page.removesuffix(".html") for page, _ in figures.values()}
    parts = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))["parts"]
    numbered = [part for part in parts if part.get("numbered")]
    bare = [p for p in numbered if not pages & {c["file"] for c in p["chapters"]}]
    assert [part.get("caption") for part in bare] == ["Foundations"]
    recipes = {path.stem.replace("_", "-") for path in RECIPES.glob("*.py")}
    assert recipes == {*figures, "fig-sample-explore"}


@pytest.mark.parametrize("which", ["sample", "book"])
def test_only_a_page_with_sliders_loads_their_scripts(which, request):
    site = request.getfixturevalue(which) / "_build" / "html"
    loading = {
        page.relative_to(site).as_posix()
        for page in site.rglob("*.html")
        if "_static/sliders/" in page.read_text(encoding="utf-8")
    }
    assert loading == {page for page, _ in figures_of(site).values()}


@pytest.mark.parametrize(
    ("caption", "names", "charts", "warning"),
    [
        ("Move the slider.", ["fig"], 1, "names no slider"),
        ("A bond.", [], 1, "a name and a caption"),
        ("Two bonds.", ["fig"], 2, "a cell of its own"),
    ],
)
def test_a_figure_that_cannot_be_printed_or_found_stops_the_build(
    caption, names, charts, warning, tmp_path
):
    outputs = [{"metadata": {sliders.METADATA_KEY: {"curves": []}}}] * charts
    (tmp_path / "ran.ipynb").write_text(json.dumps({"cells": [{"outputs": outputs}]}))
    figure = nodes.figure("", nodes.caption(text=caption), names=names)
    cell = nodes.container("", figure, nb_element="cell_code", cell_index=0)
    with (
        mock.patch.object(sliders, "_LOGGER") as logger,
        mock.patch.object(sliders, "executed_notebook", return_value=tmp_path / "ran.ipynb"),
    ):
        sliders._attach_charts(mock.Mock(), cell)
    assert warning in logger.warning.call_args.args[0]


@pytest.fixture(scope="module")
def example(sample):
    site, name = sample / "_build" / "html", "fig-sample-explore"
    return site, name, *figures_of(site)[name]


@pytest.fixture(scope="module")
def on_phone(example, browser):
    site, name, page, chart = example
    phone = {"has_touch": True, "is_mobile": True, "color_scheme": "dark"}
    with visit(browser, site, **phone) as (tab, address, faults):
        yield open_figure(tab, address + page, name), chart, recipe_of(name)
        assert faults == []


@pytest.fixture
def live(on_phone):
    """The sample's figure at its start, its chart and its recipe. The page loads only once."""
    on_phone[0].get_by_role("button", name="Back to the start").tap()
    return on_phone


def test_the_sample_moves_by_keyboard(live):
    move_each_slider(*live)


def test_a_figure_that_draws_the_wrong_setting_fails(live):
    figure, chart, recipe = live
    figure.evaluate(
        """(figure) => figure.addEventListener("input", () => {
            const source = (name) => figure.bokehView.model.renderers
                .find((renderer) => renderer.name === name).data_source;
            source("line: Growing").data = source("start: Growing").data;
        }, { once: true })"""
    )
    with pytest.raises(AssertionError, match="Growing at"):
        move_each_slider(figure, chart, recipe)


def test_a_finger_moves_a_slider_and_the_button_moves_it_back(live):
    figure, chart, recipe = live
    assert not figure.locator("img").is_visible()
    control = figure.get_by_role("slider", name="Growth")
    assert control.bounding_box()["height"] >= 24
    control.tap(position={"x": 5, "y": 15})
    compare(figure, chart, [1, 0, 10], recipe)
    figure.get_by_role("button", name="Back to the start").tap()
    compare(figure, chart, [1, 3, 10], recipe)


def test_the_axes_follow_the_theme(live):
    figure, ink = live[0], "(figure) => figure.bokehView.model.left[0].major_label_text_color"
    assert min(bytes.fromhex(figure.evaluate(ink)[1:])) > 180
    figure.evaluate("() => { document.documentElement.dataset.theme = 'light' }")
    assert max(bytes.fromhex(figure.evaluate(ink)[1:])) < 80


def test_without_scripts_the_still_is_shown(example, browser):
    site, name, page, _ = example
    with visit(browser, site, java_script_enabled=False) as (tab, address, _):
        tab.goto(address + page)
        assert tab.locator(f"#{name} img").is_visible()
        assert tab.get_by_role("slider").count() == 0
