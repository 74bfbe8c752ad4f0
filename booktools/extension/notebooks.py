"""Turn each executed page into the notebook that its download menu offers.

Prose comes from the resolved document, so it has this build's values, numbers and citations.
Each cell of an exercise or its solution says so under ``pensionlab`` in its metadata.
"""

import copy
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx_exercise.nodes import is_exercise_node, solution_node
from sphinx_external_toc.parsing import parse_toc_yaml

from booktools import address
from booktools.chapters import METADATA, escape
from booktools.extension import markdown, numbering
from booktools.running.rerun import executed_notebook

INSTALL_CELL = "install"


def downloads(root: Path) -> list[Path]:
    """Return the notebooks of a built book, in reading order."""
    folder = root / "_build" / "html" / "_sources"
    paths = [folder / _file_name(docname) for docname in parse_toc_yaml(root / "_toc.yml")]
    return [path for path in paths if path.exists()]


def offer_download(
    app: Sphinx, docname: str, _: str, context: dict[str, Any], page: nodes.document | None
) -> None:
    """Write a page's notebook, and tell the theme to list it."""
    if page is None or not any(page.findall(is_code_cell)):
        return
    cells = _Cells(app.env, docname, nbformat.read(executed_notebook(app, docname), 4))
    # Raw HTML outside every section is what extensions add to the page for themselves.
    cells.add((node for node in page.children if not isinstance(node, nodes.raw)), level=0)
    path = Path(app.outdir, "_sources", _file_name(docname))
    path.parent.mkdir(parents=True, exist_ok=True)
    notebook = cells.notebook()
    notebook.cells.insert(1, install_note(Path(app.srcdir)))
    nbformat.write(notebook, path)
    context["ipynb_source"] = path.name


def install_note(root: Path) -> NotebookNode:
    """Return the cell that says how to install the library. "Run all" must not install it."""
    if requirement := address.requirement(root):
        note = address.install_note(requirement)
    else:
        how = ", with the path of the project's folder, which holds `pyproject.toml`"
        note = address.install_note("path/to/pensionlab", how)
    return nbformat.v4.new_markdown_cell(note, id=INSTALL_CELL)


def _file_name(docname: str) -> str:
    return f"{docname.removeprefix('book/').replace('/', '-')}.ipynb"


def is_code_cell(node: nodes.Node) -> bool:
    """Return whether a node of a page is an executed cell."""
    return isinstance(node, nodes.container) and node.get("nb_element") == "cell_code"


class _Cells:
    """The cells of one page, gathered in reading order."""

    def __init__(self, env: BuildEnvironment, docname: str, executed: NotebookNode) -> None:
        self._env, self._docname = env, docname
        self._writer = markdown.Writer(env, docname)
        self._waiting = {
            index: cell for index, cell in enumerate(executed.cells) if cell.cell_type == "code"
        }
        self._cells: list[NotebookNode] = []
        self._belongs_to: dict[str, str] = {}
        self._open = False

    def add(self, children: Iterable[nodes.Node], level: int) -> None:
        for node in children:
            if isinstance(node, nodes.section):
                self._add_section(node, level + 1)
            elif is_code_cell(node):
                self._add_code(node)
            elif is_exercise_node(node):
                self._belongs_to = {"exercise": node["label"], "role": "question"}
                self._add_heading(self._writer.heading(node), level + 1)
                self._add_body(node, level + 1)
            elif isinstance(node, solution_node):
                self._belongs_to = {"exercise": node["target_label"], "role": "solution heading"}
                self._add_heading("Solution", level + 2)
                self._belongs_to["role"], self._open = "solution", False
                self._add_body(node, level + 2)
            else:
                self._add_text(self._writer.blocks([node]))

    def notebook(self) -> NotebookNode:
        self._add_references()
        for position, cell in enumerate(self._cells):
            cell.id = f"cell-{position}"
            if _role(cell) == "solution heading":
                # JupyterLab folds all up to the next heading, so fold only where one follows.
                after = (c for c in self._cells[position + 1 :] if _role(c) != "solution")
                following = next(after, None)
                if following is None or following.source.startswith("#"):
                    cell.metadata["jp-MarkdownHeadingCollapsed"] = True
        return nbformat.v4.new_notebook(cells=self._cells, metadata=copy.deepcopy(METADATA))

    def _add_section(self, section: nodes.section, level: int) -> None:
        title = self._writer.inline(section[0].children)
        if level == 1 and (number := numbering.chapter(self._env, self._docname)):
            title = f"{number}. {title}"
        self._add_heading(title, level)
        self.add(section.children[1:], level)

    def _add_body(self, node: nodes.Element, level: int) -> None:
        self.add(numbering.body(node), level)
        self._belongs_to, self._open = {}, False

    def _add_heading(self, title: str, level: int) -> None:
        self._open = False
        self._add_text(f"{'#' * min(level, 6)} {title}")

    def _add_text(self, text: str) -> None:
        if text and self._open:
            self._cells[-1].source += f"\n\n{text}"
        elif text:
            self._append(nbformat.v4.new_markdown_cell(text))
            self._open = True

    def _add_code(self, node: nodes.container) -> None:
        # A cell that the page leaves out must still run.
        for index in [index for index in self._waiting if index <= node["cell_index"]]:
            cell = self._waiting.pop(index)
            given, cell.metadata = cell.metadata, NotebookNode()
            if {"hide-input", "hide-cell", "remove-input", "remove-cell"} & {
                *given.get("tags", ())
            }:
                cell.metadata["jupyter"] = {"source_hidden": True}
            self._append(cell)
        self._open = False
        for figure in node.findall(nodes.figure):
            self._add_text(self._writer.caption(figure))
        self._open = False

    def _append(self, cell: NotebookNode) -> None:
        if self._belongs_to:
            cell.metadata["pensionlab"] = dict(self._belongs_to)
        self._cells.append(cell)

    def _add_references(self) -> None:
        domain: Any = self._env.get_domain("cite")
        cited = {
            target.key
            for reference in domain.citation_refs
            if reference.docname == self._docname
            for target in reference.targets
        }
        entries = [
            f"- {escape(citation.formatted_entry.text.render_as('plaintext'))}"
            for citation in domain.citations
            if citation.key in cited
        ]
        if entries:
            self._add_heading("References", 2)
            self._add_text("\n".join(entries))


def _role(cell: NotebookNode) -> str:
    return cell.metadata.get("pensionlab", {}).get("role", "")
