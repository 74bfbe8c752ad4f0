"""The book's Sphinx extension. ``_config.yml`` loads it, so ``jupyter-book build`` has it too."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx_exercise.nodes import is_exercise_node
from sphinx_proof.domain import ProofDomain

from booktools.exercises import BadOptions, as_printed
from booktools.extension import (
    api,
    citations,
    latex,
    listings,
    notebooks,
    numbering,
    repository,
    sliders,
    sources,
)
from booktools.extension.reading_paths import ReadingPath
from booktools.running import rerun

_LOGGER = logging.getLogger(__name__)


def setup(app: Sphinx) -> dict[str, Any]:
    rerun.setup(app)
    api.setup(app)
    sources.setup(app)
    listings.setup(app)
    repository.setup(app)
    sliders.setup(app)
    citations.register()
    app.add_directive("reading-path", ReadingPath)
    app.add_post_transform(latex.Layout)
    app.connect("builder-inited", _prepare_for_format)
    app.connect("builder-inited", _allow_parallel_reading)
    app.connect("source-read", _fill_exercises)
    app.connect("doctree-read", _detach_exercises)
    app.connect("doctree-read", _name_claim_folds)
    app.connect("doctree-read", _note_labels)
    app.connect("env-updated", _refuse_shared_labels)
    # Before the theme, at 501, draws the download menu.
    app.connect("html-page-context", notebooks.offer_download, priority=400)
    # Raise env_version when what is stored with a page changes, such as the fields of rerun.Record.
    return {"env_version": 1, "parallel_read_safe": True, "parallel_write_safe": True}


def _prepare_for_format(app: Sphinx) -> None:
    # Only then, since the theme leaves out its own translator if it finds any other.
    if app.builder.format == "latex":
        app.set_translator("latex", latex.Translator)


def _allow_parallel_reading(app: Sphinx) -> None:
    """Two extensions do not say that they are safe. Neither acts while pages are being read."""
    for name in ("sphinx_multitoc_numbering", "sphinx-mathjax-offline"):
        app.extensions[name].parallel_read_safe = True
    # sphinx-proof says that it is safe, but lacks this method. Its domain has no data to merge.
    ProofDomain.merge_domaindata = lambda *_: None


def _fill_exercises(_: Sphinx, docname: str, source: list[str]) -> None:
    try:
        source[0] = as_printed(source[0], docname)
    except ValueError as error:
        _LOGGER.warning("%s", error, location=docname)
        if isinstance(error, BadOptions):  # MyST-NB would raise, and every page would be forgotten
            source[0] = f"# {docname}"


def _detach_exercises(app: Sphinx, _: nodes.document) -> None:
    """Each registered exercise would carry its whole page between processes, again and again."""
    for entry in getattr(app.env, "sphinx_exercise_registry", {}).values():
        if entry["docname"] == app.env.docname:
            entry["node"] = entry["node"].deepcopy()
            for node in entry["node"].findall():
                node.document = None


def _name_claim_folds(_: Sphinx, page: nodes.document) -> None:
    for cell in page.findall(nodes.container):
        if "tag_claims" in cell["classes"]:
            cell["prompt_show"] = "Show the checks of these statements"
            cell["prompt_hide"] = "Hide the checks"


def _note_labels(app: Sphinx, page: nodes.document) -> None:
    labels = {
        name
        for name, explicit in page.nametypes.items()
        if explicit and not isinstance(page.ids.get(page.nameids[name]), nodes.footnote)
    }
    for node in page.findall(nodes.Element):
        if is_exercise_node(node) or isinstance(node, (nodes.math_block, *numbering.STATEMENTS)):
            labels.add(node.get("label"))
    app.env.metadata[app.env.docname]["labels"] = sorted(filter(None, labels))


def _refuse_shared_labels(_: Sphinx, env: BuildEnvironment) -> None:
    """Sphinx misses a label that two pages share when different processes read them."""
    owners: dict[str, str] = {}
    for docname in sorted(env.found_docs):
        for label in env.metadata[docname].get("labels", ()):
            if (owner := owners.setdefault(label, docname)) != docname:
                _LOGGER.warning("The label %s is also in %s", label, owner, location=docname)
                # Sphinx keeps one owner, and would lose the label if that page gave it up.
                rerun.run_again(env, owner)
                rerun.run_again(env, docname)
