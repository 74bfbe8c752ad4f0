"""The way from a chapter to the library's code: chapter, then reference, then source."""

import ast
import contextlib

from docutils import nodes
from IPython.core.inputtransformer2 import TransformerManager
from sphinx import addnodes
from sphinx.application import Sphinx

from booktools.chapters import ROOT
from booktools.extension import notebooks

_STYLE = "pensionlab.notebook."


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _list_names)


def library_names(*cells: str) -> list[str]:
    """Return the full name of everything that some cells take from the library."""
    found: list[ast.AST] = []
    for code in cells:
        with contextlib.suppress(SyntaxError):  # the kernel has reported it
            found += ast.walk(ast.parse(TransformerManager().transform_cell(code)))
    imported = {
        alias.asname or alias.name: (node.module, alias.name)
        for node in found
        if isinstance(node, ast.ImportFrom) and node.module and node.module.startswith("pensionlab")
        for alias in node.names
    }
    modules = {name: ".".join(parts) for name, parts in imported.items() if _is_module(*parts)}
    names = {".".join(parts) for name, parts in imported.items() if name not in modules}
    for node in found:
        if isinstance(node, ast.Attribute) and (module := modules.get(ast.unparse(node.value))):
            names.add(f"{module}.{node.attr}")
    return sorted(names, key=lambda name: (name.lower(), name))


def _is_module(package: str, name: str) -> bool:
    # Importing the package would take longer than reading the page.
    path = ROOT.joinpath(*package.split("."), name)
    return path.with_suffix(".py").is_file() or (path / "__init__.py").is_file()


def _list_names(app: Sphinx, page: nodes.document) -> None:
    """Put links under a page's first cell. One that the reference lacks fails the build."""
    cells = list(page.findall(notebooks.is_code_cell))
    if app.builder.format != "html" or not cells or "tag_hide-input" in cells[0]["classes"]:
        return
    used = library_names(*(cell[0].astext() for cell in cells))
    names = [name for name in used if not name.startswith(_STYLE)]
    if not names:
        return
    line = nodes.paragraph("", "From the library, with source: ", classes=["library-names"])
    for name in names:
        link = addnodes.pending_xref(
            "", nodes.inline("", name.rpartition(".")[2]), refdomain="py", reftype="obj"
        )
        link["reftarget"], link["refdoc"] = name, app.env.docname
        line += [link, nodes.Text("." if name == names[-1] else ", ")]
    cells[0].parent.insert(cells[0].parent.index(cells[0]) + 1, line)
