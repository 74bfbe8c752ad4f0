"""Tables for the printed page: columns sized by their contents, as a browser sizes them."""

import re
from collections.abc import Callable

import numpy as np
from docutils import nodes

#: The width of the text in ``book.sty``, in points.
_LINE = 441.0
_GAP = 8.0
_SIZES = {r"\small": 9.0, r"\footnotesize": 8.0, r"\scriptsize": 7.0}
_UNBROKEN_LINES = 26
_PHRASE = 9.0
_TEX_WITHOUT_WIDTH = re.compile(
    r"\\(?:math\w+|text\w*|operatorname|left|right|bar|hat|tilde|[dt]?frac)\b|[{}^_ ]"
)


def belongs_to_table(paragraph: nodes.Element) -> bool:
    """Return whether a paragraph is the title or the note that a table prints with itself."""
    tables = (node for node in paragraph.parent.children if isinstance(node, nodes.table))
    return any(paragraph is part for table in tables for part in _title_and_note(table))


def write(table: nodes.table, latex_of: Callable[[list[nodes.Node]], str], may_break: bool) -> str:
    """Return a table's LaTeX. A long one runs over pages, with its heading on each."""
    rows = [row.children for row in table.findall(nodes.row)]
    measures = np.array([[_measure(entry) for entry in row] for row in rows])
    measures[0] *= 1.08  # the heading is bold
    size, widths = _fit(measures)
    wraps = widths is not None
    height = len(rows)
    columns = ["r" if "text-right" in entry["classes"] else "l" for entry in rows[0]]
    if widths is not None:
        height = np.ceil(measures[..., 1] * _SIZES[size] / widths).max(axis=1).sum()
        columns = [
            rf"{side.upper()}{{{width / _LINE:.4f}\linewidth}}"
            for side, width in zip(columns, widths, strict=True)
        ]

    def line(row: list[nodes.Node], font: str = "") -> str:
        cells = (
            r"\newline ".join(latex_of(block.children) for block in entry.children) for entry in row
        )
        # The empty group stops a leading [ or * from being read as part of the line break.
        return "{}" + " & ".join(font + cell for cell in cells) + r" \\"

    head = "\n".join([r"\toprule", line(rows[0], r"\bfseries "), r"\midrule"])
    # A star forbids a page break, so that no page has just one short row.
    body = ("\n\\addlinespace[2pt]\n" if wraps else "\n").join(
        line(row) + "*" * (not wraps and place in (1, len(rows) - 2))
        for place, row in enumerate(rows[1:], 1)
    )
    title, note = (
        "" if part is None else latex_of(part.children) for part in _title_and_note(table)
    )
    spec = f"{{@{{}}{''.join(columns)}@{{}}}}"
    if may_break and height > _UNBROKEN_LINES:
        kind = "booklongtable"
        grid = f"\\begin{{longtable}}{spec}\n{head}\\endhead\n\\bottomrule\\endfoot\n{body}\n"
        grid += r"\end{longtable}"
    else:
        kind = "booktable"
        grid = f"\\begin{{tabular}}{spec}\n{head}\n{body}\n\\bottomrule\n\\end{{tabular}}%"
    return f"\n\\begin{{{kind}}}{{{size}}}{{{title}}}{{{note}}}\n{grid}\n\\end{{{kind}}}\n"


def is_all(node: nodes.Node | None, style: type) -> bool:
    """Return whether a node is a paragraph that is wholly bold, or wholly in some other style."""
    parts = node.children if isinstance(node, nodes.paragraph) else []
    return [type(part) for part in parts if part.astext()] == [style]


def _title_and_note(table: nodes.Element) -> list[nodes.Element | None]:
    siblings, place = [None, *table.parent.children, None], table.parent.index(table) + 1
    neighbours = (siblings[place - 1], nodes.strong), (siblings[place + 1], nodes.emphasis)
    return [node if is_all(node, style) else None for node, style in neighbours]


def _fit(measures: np.ndarray) -> tuple[str, np.ndarray | None]:
    """Return the type size, and the columns' widths in points unless nothing need wrap."""
    room = _LINE - _GAP * (measures.shape[1] - 1) - 1
    word, whole = measures.max(axis=0).T
    if whole.sum() * _SIZES[r"\small"] <= room:
        return r"\small", None
    # A heading may wrap at any space, but a short phrase in the body should stay on one line.
    snug = np.maximum(word, np.minimum(measures[1:, :, 1].max(axis=0, initial=0), _PHRASE))
    size = next((size for size in _SIZES if snug.sum() * _SIZES[size] <= room), r"\scriptsize")
    widths, texts = word * _SIZES[size], measures[..., 1] * _SIZES[size]
    # Each spare point goes to the column where it lowers the table most.
    for _ in range(int(room - widths.sum())):
        if (texts <= widths).all():
            break
        trials = widths + np.eye(len(widths))
        lines = np.maximum(texts / trials[:, np.newaxis], 1)
        # A smooth stand-in for the tallest cell, so that two tall cells in a row both count.
        heights = np.linalg.norm(lines, ord=4, axis=2).sum(axis=1)
        widths = trials[heights.argmin()]
    return size, widths * min(1, room / widths.sum())


def _measure(entry: nodes.Element) -> tuple[float, float]:
    """Estimate the widths, in ems, of a cell's longest unbreakable piece and of its whole text."""
    pieces, spaces = [0.0], 0
    for text in entry.findall(nodes.Text):
        if isinstance(text.parent, nodes.math):
            depth = 0
            for symbol in re.findall(r"\\[a-zA-Z]+|\\.|\S", text.astext()):
                depth += (symbol in ("{", r"\left")) - (symbol in ("}", r"\right"))
                if not _TEX_WITHOUT_WIDTH.fullmatch(symbol):
                    is_operator = depth == 0 and symbol in "=+-<>"
                    pieces[-1] += 1.25 if is_operator else 0.5 if depth else 0.56
                    pieces += [0.0] * is_operator
            continue
        is_code = isinstance(text.parent, nodes.literal)
        for character in text.astext():
            if character.isspace():
                pieces.append(0.0)
                spaces += 1
            else:
                pieces[-1] += 0.53 if is_code else _width(character)
                pieces += [0.0] * (is_code and character == ".")
    return max(pieces) + 0.2, sum(pieces) + 0.25 * spaces + 0.2


def _width(character: str) -> float:
    if character in ".,:;()[]'’ijlft-":
        return 0.32
    if character in "mwMW%":
        return 0.9
    return 0.72 if character.isupper() else 0.51 if character.isdigit() else 0.55
