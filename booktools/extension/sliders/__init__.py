"""Puts the live figure beside each still that ``pensionlab.notebook.explore`` returns.

A page's numbers stay in its own doctree, so a build that reads only some pages loses none.
"""

import importlib.util
import json
import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging

from booktools.extension import notebooks
from booktools.running.rerun import executed_notebook
from pensionlab.notebook._chart import METADATA_KEY

_LOGGER = logging.getLogger(__name__)
_BOKEH = ("bokeh.min.js", "bokeh-api.min.js")
_SCRIPT, _STYLE = "sliders.js", "sliders.css"
_IN_PRINT = " On the website this figure has sliders."


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _attach_charts)
    app.add_post_transform(_Place)
    app.connect("html-page-context", _load_scripts)
    app.connect("env-updated", _copy_scripts)


def _attach_charts(app: Sphinx, page: nodes.document) -> None:
    """Give each figure its chart, which is in its output's metadata, and so not in the page."""
    shown = list(page.findall(notebooks.is_code_cell))
    ran = json.loads(executed_notebook(app, app.env.docname).read_bytes()) if shown else {}
    for node in shown:
        outputs = ran["cells"][node["cell_index"]]["outputs"]
        charts = [chart for out in outputs if (chart := out.get("metadata", {}).get(METADATA_KEY))]
        if not charts:
            continue
        figure, caption = node.next_node(nodes.figure), node.next_node(nodes.caption)
        if not (len(charts) == 1 and caption and figure["names"]):
            told = "A figure with sliders needs a cell of its own, a name and a caption"
            _LOGGER.warning(told, location=node)
            continue
        if re.search(r"\bsliders?\b", caption.astext(), re.IGNORECASE):
            _LOGGER.warning("A caption is printed too, so it names no slider", location=node)
        figure["chart"] = json.dumps(charts[0], separators=(",", ":"))


def _figures(page: nodes.Node) -> list[nodes.figure]:
    return [figure for figure in page.findall(nodes.figure) if "chart" in figure]


class _Place(SphinxPostTransform):
    """Gives the website the numbers, and tells a reader of the PDF where to find them."""

    default_priority = 400

    def run(self, **_: Any) -> None:
        for figure in _figures(self.document):
            if self.app.builder.format == "html":
                data = figure["chart"].replace("<", r"\u003c")
                script = f'<script type="application/json" class="sliders-data">{data}</script>'
                figure.insert(0, nodes.raw("", script, format="html"))
            else:
                figure.next_node(nodes.caption).append(nodes.Text(_IN_PRINT))


def _load_scripts(app: Sphinx, _: str, __: str, ___: Any, page: nodes.document | None) -> None:
    if page is not None and _figures(page):
        app.add_css_file(f"sliders/{_STYLE}")
        for name in (*_BOKEH, _SCRIPT):
            app.add_js_file(f"sliders/{name}", loading_method="defer")


def _copy_scripts(app: Sphinx, _: Any) -> None:
    """Copy before any page is written, since a page's links hold the scripts' checksums."""
    if app.builder.format != "html":
        return
    # Only Bokeh's scripts are needed, and importing it is slow.
    bokeh = importlib.util.find_spec("bokeh")
    if bokeh is None or bokeh.origin is None:
        raise ExtensionError("The figures with sliders need Bokeh: run `make book` to install it.")
    scripts = Path(bokeh.origin).parent / "server" / "static" / "js"
    folder = Path(app.outdir, "_static", "sliders")
    folder.mkdir(parents=True, exist_ok=True)
    for source, names in ((scripts, _BOKEH), (Path(__file__).parent, (_SCRIPT, _STYLE))):
        for name in names:
            shutil.copyfile(source / name, folder / name)
