"""How the book is written as LaTeX. The macros used here are in ``book.sty``."""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.writers.latex import LaTeXTranslator
from sphinx_exercise.nodes import is_exercise_node, solution_node
from sphinx_proof.nodes import proof_node

from booktools.extension import latex_tables, markdown, notebooks, numbering


class Passage(nodes.Element):
    """Blocks inside a LaTeX environment. The first child is its heading."""


def _raw(text: str) -> nodes.raw:
    return nodes.raw("", text, format="latex")


class Layout(SphinxPostTransform):
    """Arranges the assembled book into a preface, parts and chapters, numbered as on the site."""

    formats = ("latex",)
    # Just before Sphinx moves the citations to a bibliography of its own.
    default_priority = 745

    def run(self, **_: Any) -> None:
        files = {node["docname"]: node for node in self.document.findall(addnodes.start_of_file)}
        for wrapper in list(self.document.findall(nodes.compound)):
            if "toctree-wrapper" in wrapper["classes"]:
                wrapper.parent.remove(wrapper)
        self._prepare(self.document, self.config.root_doc)
        self.document.next_node(nodes.title)[:] = [nodes.Text("Preface")]
        for part in self.config.external_site_map.root.subtrees:
            if part.caption:
                title = _raw(r"\bookpart{"), nodes.Text(part.caption), _raw("}")
                self.document += nodes.inline("", "", *title)
            for docname in part.files():
                self._prepare(files[docname], docname)
                self.document += files[docname]

    def _prepare(self, page: nodes.Element, docname: str) -> None:
        sections = self.env.toc_secnumbers.get(docname, {}).values()
        depth = min(3, max((len(number or ()) for number in sections), default=0))
        opening = rf"\setcounter{{secnumdepth}}{{{depth - 1}}}"
        if chapter := numbering.chapter(self.env, docname):
            opening += rf"\setcounter{{chapter}}{{{int(chapter) - 1}}}"
        page.insert(0, _raw(rf"\clearpage{opening}"))

        for node in list(page.findall(nodes.Element)):
            if isinstance(node, nodes.figure | nodes.math_block):
                node["site number"] = numbering.number(self.env, docname, node)
            elif notebooks.is_code_cell(node):
                _drop_folded(node)
            elif isinstance(node, nodes.citation):
                anchor = _raw(rf"\hypertarget{{cite.{docname}:{node['ids'][0]}}}{{}}")
                heading = nodes.inline("", "", anchor)
                node.replace_self(Passage("", heading, *node[1:], kind="bookreference"))
            elif isinstance(node, nodes.Admonition) and not isinstance(
                node, proof_node | addnodes.desc
            ):
                heading = nodes.inline("", "", *numbering.heading(self.env, docname, node))
                node.replace_self(Passage("", heading, *numbering.body(node), kind=_kind(node)))


def _kind(node: nodes.Element) -> str:
    if is_exercise_node(node):
        return "bookexercise"
    if isinstance(node, solution_node):
        return "booksolution"
    if isinstance(node, numbering.STATEMENTS):
        return "bookstatement"
    if isinstance(node.parent, proof_node):
        return "bookproof"
    return "bookwarning" if isinstance(node, nodes.warning) else "booknote"


def _drop_folded(cell: nodes.container) -> None:
    folded = {
        "cell_code_source": {"tag_hide-input", "tag_hide-cell"},
        "cell_code_output": {"tag_hide-output", "tag_hide-cell"},
    }
    cell[:] = [part for part in cell if not folded[part["nb_element"]] & {*cell["classes"]}]


class Translator(LaTeXTranslator):
    """Sphinx's writer, with formulas and tables that are made to fit the page."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        # The front page is the preface, not the title.
        self.this_is_the_title = 0
        self._boxes = 0

    def latex_of(self, children: list[nodes.Node]) -> str:
        """Return the LaTeX of some nodes, without adding it to the document."""
        self.pushbody([])
        for child in children:
            child.walkabout(self)
        return "".join(self.popbody()).strip()

    def visit_Passage(self, node: Passage) -> None:
        # sphinx-exercise refers to an exercise on the same page by a label of its own.
        labels = "".join(
            rf"\label{{exercise:{anchor}}}" * (node["kind"] == "bookexercise")
            + self.hypertarget(anchor, anchor=False)
            for anchor in node["ids"]
            if node["kind"] not in ("bookproof", "bookreference")
        )
        heading = self.latex_of(node[:1]) + (labels and rf"\phantomsection{labels}")
        is_box = node["kind"] not in ("booksolution", "bookproof", "bookreference")
        self._boxes += is_box
        self.no_latex_floats += 1
        text = self.latex_of(node[1:])
        self.no_latex_floats -= 1
        self._boxes -= is_box
        if node["kind"] == "bookproof":
            text = text.replace("Proof.", r"\emph{Proof.}", 1)
        self.body.append(f"\n\\begin{{{node['kind']}}}{{{heading}}}\n{text}\n")
        self.body.append(f"\\end{{{node['kind']}}}\n")
        raise nodes.SkipNode

    def visit_section(self, node: nodes.Element) -> None:
        # TeX may break the page before a box or a table, which would leave its heading behind.
        if len(node) > 1 and isinstance(node[1], Passage | nodes.table | nodes.container):
            self.body.append("\n\n\\FloatBarrier\\Needspace{13\\baselineskip}")
        super().visit_section(node)

    def visit_container(self, node: nodes.Element) -> None:
        if node.get("nb_element") == "cell_code_output":
            self.body.append("\n\\bookoutput\n")

    def depart_container(self, node: nodes.Element) -> None:
        if node.get("nb_element") == "cell_code_output":
            self.body.append("\n\\bookinput\n")

    def visit_figure(self, node: nodes.Element) -> None:
        self.body.append(f"\n\\gdef\\thefigure{{{node['site number']}}}")
        super().visit_figure(node)

    def visit_number_reference(self, node: nodes.Element) -> None:
        if node.get("refid"):
            target = f"{self.curfilestack[-1]}:{node['refid']}"
        else:
            target = node["refuri"][1:].replace("#", ":")
        text = self.escape(node.astext()).replace(" ", "~")
        self.body.append(rf"\hyperref[{self.idescape(target)}]{{{text}}}")
        raise nodes.SkipNode

    def visit_math_block(self, node: nodes.Element) -> None:
        tex, tag = markdown.display_tex(node.astext()), ""
        if node.get("nowrap"):
            super().visit_math_block(node)  # which ends the visit
        if own := re.search(r"\\tag\*?\{[^{}]*\}", tex):
            tex, tag = tex.replace(own[0], ""), own[0]
        elif node.get("label"):
            label = f"equation:{node['docname']}:{node['label']}"
            tag = rf"\tag{{{node['site number']}}}\label{{{label}}}"
        room = "4em" if tag else "0pt"
        self.body.append(rf"\begin{{equation*}}\bookfit{{{room}}}{{{tex}}}{tag}\end{{equation*}}")
        raise nodes.SkipNode

    def visit_paragraph(self, node: nodes.Element) -> None:
        if latex_tables.belongs_to_table(node):
            raise nodes.SkipNode
        # A bold line is a heading, and must not end a page.
        if latex_tables.is_all(node, nodes.strong):
            self.body.append("\n\n\\needspace{4\\baselineskip}")
        super().visit_paragraph(node)

    def visit_table(self, node: nodes.Element) -> None:
        self.body.append(self.hypertarget_to(node, anchor=True))
        self.body.append(latex_tables.write(node, self.latex_of, may_break=not self._boxes))
        raise nodes.SkipNode
