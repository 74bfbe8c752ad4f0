"""Write a resolved Sphinx document as the plain Markdown that any notebook viewer can show."""

import re
import textwrap
from collections.abc import Iterable

from docutils import nodes
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx_proof.nodes import proof_node

from booktools.chapters import escape
from booktools.extension import numbering

_LOGGER = logging.getLogger(__name__)
_BLOCK_MARKER = re.compile(r"^(\d+(?=[.)]\s)|(?=[#>]|[-+]\s))")
_TEX_COMMENT = re.compile(r"(?<!\\)%.*")
_ALIGNMENTS = {"text-right": "--:", "text-center": ":-:"}
_UNSEEN = (nodes.target, nodes.comment, nodes.system_message)


def display_tex(tex: str) -> str:
    """Return a displayed formula on one line, in ``aligned`` if it has rows of its own."""
    tex = " ".join(_TEX_COMMENT.sub("", tex).split())
    depth = 0
    for token in re.findall(r"\\begin\b|\\end\b|\\.|[{}&]", tex):
        depth += (token in ("\\begin", "{")) - (token in ("\\end", "}"))
        if depth == 0 and token in ("\\\\", "&"):
            return rf"\begin{{aligned}} {tex} \end{{aligned}}"
    return tex


class Writer:
    """Writes one page's nodes. Markup that it does not know is a warning, which fails the build."""

    def __init__(self, env: BuildEnvironment, docname: str) -> None:
        self.env, self.docname = env, docname
        self._titles = {title for _, _, title in env.domaindata["std"]["labels"].values()}

    def blocks(self, children: Iterable[nodes.Node]) -> str:
        """Return the Markdown of paragraphs, lists and the like."""
        return "\n\n".join(filter(None, map(self._block, children)))

    def inline(self, children: Iterable[nodes.Node]) -> str:
        """Return the Markdown of running text, on one line."""
        return "".join(map(self._span, children)).replace("\n", " ")

    def heading(self, node: nodes.Element) -> str:
        """Return the heading of an exercise, proposition or admonition."""
        return self.inline(numbering.heading(self.env, self.docname, node))

    def caption(self, figure: nodes.figure) -> str:
        """Return a figure's number and caption."""
        parts = [self.inline(caption.children) for caption in figure.findall(nodes.caption)]
        if number := numbering.number(self.env, self.docname, figure):
            parts.insert(0, f"**{self.env.config.numfig_format['figure'] % number}.**")
        legends = [self.blocks(legend.children) for legend in figure.findall(nodes.legend)]
        return "\n\n".join([" ".join(parts), *legends])

    def _block(self, node: nodes.Node) -> str:
        match node:
            case _ if isinstance(node, _UNSEEN):
                return ""
            case nodes.compound() if "toctree-wrapper" in node["classes"]:
                return ""
            case nodes.paragraph() if "library-names" in node["classes"]:
                return ""
            case nodes.paragraph():
                return self._paragraph(node)
            case nodes.math_block():
                return self._formula(node)
            case nodes.literal_block():
                language = node.get("language", "")
                language = {"ipython3": "python", "default": "", "none": ""}.get(language, language)
                fence = _fence(node.astext(), 3)
                return f"{fence}{language}\n{node.astext().rstrip()}\n{fence}"
            case nodes.bullet_list() | nodes.enumerated_list():
                return self._list(node)
            case nodes.definition_list() | nodes.definition_list_item() | nodes.definition():
                return self.blocks(node.children)
            case nodes.term() | nodes.rubric():
                return f"**{self.inline(node.children).strip()}**"
            case nodes.table():
                return self._table(node)
            case nodes.transition():
                return "---"
            case nodes.block_quote():
                return _quote(self.blocks(node.children))
            case nodes.footnote():
                return f"<sup>{node[0].astext()}</sup> {self.blocks(node.children[1:])}"
            case proof_node():
                return self.blocks(node.children)
            case nodes.Admonition():
                heading = self.heading(node).strip()
                text = self.blocks(numbering.body(node))
                return _quote(f"**{heading}**\n\n{text}" if heading else text)
        return self._unknown(node)

    def _span(self, node: nodes.Node) -> str:
        match node:
            case nodes.Text():
                return escape(node.astext())
            case _ if isinstance(node, _UNSEEN):
                return ""
            case nodes.math():
                return f"${' '.join(node.astext().split())}$"
            case nodes.emphasis():
                return f"*{self.inline(node.children).strip()}*"
            case nodes.strong():
                return f"**{self.inline(node.children).strip()}**"
            case nodes.literal():
                fence = _fence(node.astext(), 1)
                gap = " " * (len(fence) > 1)
                return f"{fence}{gap}{node.astext()}{gap}{fence}"
            case nodes.footnote_reference():
                return f"<sup>{node.astext()}</sup>"
            case nodes.reference():
                return self._reference(node)
            case nodes.inline() | nodes.problematic():
                return self.inline(node.children)
            case nodes.raw() if node.astext().strip() in ("<br />", "\\\\"):
                return "<br>" * (node["format"] == "html")
        return self._unknown(node)

    def _paragraph(self, node: nodes.paragraph) -> str:
        # MyST leaves a formula inside its paragraph when no blank line comes before it.
        parts = []
        run: list[nodes.Node] = []
        for child in [*node.children, None]:
            if child is None or isinstance(child, nodes.math_block):
                parts.append(_BLOCK_MARKER.sub(r"\1\\", self.inline(run).strip()))
                parts.append("" if child is None else self._formula(child))
                run = []
            else:
                run.append(child)
        return "\n\n".join(filter(None, parts))

    def _formula(self, node: nodes.math_block) -> str:
        number = numbering.number(self.env, self.docname, node)
        tag = rf" \tag{{{number}}}" if number else ""
        # One line, since JupyterLab would take the marks of a quotation for part of the formula.
        return f"$${display_tex(node.astext())}{tag}$$"

    def _reference(self, node: nodes.reference) -> str:
        text, address = self.inline(node.children), node.get("refuri", "")
        if re.match(r"https?:|mailto:", address):
            return f"[{text}](<{address}>)"
        # A notebook stands alone, so a link to another page becomes that page's title.
        is_title = node.astext() in self._titles and not isinstance(node.parent, nodes.emphasis)
        return f"*{text}*" if is_title else text

    def _list(self, node: nodes.Element) -> str:
        items = []
        for count, item in enumerate(node.children, int(node.get("start", 1))):
            marker = "- " if isinstance(node, nodes.bullet_list) else f"{count}. "
            text = textwrap.indent(self.blocks(item.children), " " * len(marker))
            items.append(marker + text.lstrip())
        return ("\n\n" if any("\n" in item for item in items) else "\n").join(items)

    def _table(self, node: nodes.table) -> str:
        rows = list(node.findall(nodes.row))
        lines = [
            [self.blocks(entry.children).replace("\n", " ") for entry in row.children]
            for row in rows
        ]
        rule = [
            next((_ALIGNMENTS[name] for name in entry["classes"] if name in _ALIGNMENTS), ":--")
            for entry in rows[0].children
        ]
        lines.insert(1, rule)
        return "\n".join("| " + " | ".join(map(_without_bars, line)) + " |" for line in lines)

    def _unknown(self, node: nodes.Node) -> str:
        _LOGGER.warning(
            "The notebook download cannot show <%s>: see the markup in docs/writing.md",
            node.tagname,
            location=node if node.line else self.docname,
        )
        return ""


def _without_bars(cell: str) -> str:
    pieces = re.split(r"((?<!\\)\$[^$]+\$)", cell)
    return "".join(
        piece.replace(r"\|", r"\Vert ").replace("|", r"\vert{}")
        if place % 2
        else piece.replace("|", r"\|")
        for place, piece in enumerate(pieces)
    )


def _quote(text: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in text.splitlines())


def _fence(code: str, shortest: int) -> str:
    return "`" * max([shortest, *(len(run) + 1 for run in re.findall("`+", code))])
