"""The book's numbers, titles and citations, read from its sources, for notebooks to quote."""

import re
from functools import cached_property
from pathlib import Path

import pybtex.database
import yaml

from booktools.chapters import DOLLAR
from booktools.exercises import Block, blocks

ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_DIRECTIVE = re.compile(r"^\s*(?:`{3,}|:{3,})(\{[\w:-]+\})", re.MULTILINE)
_EQUATION = re.compile(r"\$\$ *\(([\w-]+)\) *$", re.MULTILINE)
_HEADING = re.compile(r"^\(([\w-]+)\)=(?=(?:\n+\([\w-]+\)=)*\n+#+ +(.+))", re.MULTILINE)
_MATHS_OR_CODE = re.compile(r"(\$\$.*?\$\$|(?<!\\)\$(?:\\.|[^$\\])+\$|`+[^`]+`+)", re.DOTALL)


class References:
    """What each label of a book stands for. ``pages`` maps each page to its chapter number."""

    def __init__(self, root: Path) -> None:
        self._root = root
        toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
        self.pages: dict[Path, str] = {}
        self.blocks: dict[Path, list[Block]] = {}
        self.numbers: dict[str, str] = {}
        self._words: dict[str, str] = {}
        chapter = 0
        for part in toc["parts"]:
            for entry in part["chapters"]:
                chapter += bool(part.get("numbered"))
                page = root / f"{entry['file']}.md"
                self.pages[page] = str(chapter) if part.get("numbered") else ""
                self._read(page)

    def plain(self, text: str) -> str:
        """Return MyST prose as the Markdown that any notebook viewer can show."""
        if directive := _DIRECTIVE.search(text):
            raise ValueError(f"a notebook cannot show {directive[1]}: use plain Markdown")
        text = ROLE.sub(lambda role: self._role(role[1], " ".join(role[2].split())), text)
        text = _EQUATION.sub(lambda end: self._tag(end[1]), text)
        return "".join(
            piece if place % 2 else piece.replace(r"\$", DOLLAR)
            for place, piece in enumerate(_MATHS_OR_CODE.split(text))
        )

    def _read(self, page: Path) -> None:
        text = page.read_text(encoding="utf-8")
        found = self.blocks[page] = list(blocks(text, page))
        figures = [block.options.get("mystnb", {}).get("figure") for block in found]
        labels = {
            "({})": _EQUATION.findall(text),
            "Figure {}": [figure.get("name") for figure in figures if figure],
            "Exercise {}": [one.options.get("label") for one in found if one.kind == "exercise"],
        }
        for form, names in labels.items() if self.pages[page] else ():
            for place, name in enumerate(names, 1):
                self.numbers[name] = f"{self.pages[page]}.{place}"
                self._words[name] = form.format(self.numbers[name])
        self._words |= {name: f"*{title}*" for name, title in _HEADING.findall(text)}

    def _role(self, role: str, target: str) -> str:
        if role in ("cite:t", "cite:p"):
            cited = [self._citation(key.strip()) for key in target.split(",")]
            if role == "cite:t":
                return ", ".join(f"{who} ({year})" for who, year in cited)
            return "(" + "; ".join(f"{who}, {year}" for who, year in cited) + ")"
        if role == "term":
            return target.partition("<")[0].strip()
        if role not in ("eq", "ref", "numref"):
            raise ValueError(f"a notebook cannot show {{{role}}}: use plain Markdown")
        words, _, label = target.removesuffix(">").rpartition("<")
        if label not in self._words:
            raise ValueError(f"the book has nothing labelled {label}")
        return words.strip() or self._words[label]

    def _tag(self, label: str) -> str:
        return rf"\tag{{{self.numbers[label]}}} $$" if label in self.numbers else "$$"

    @cached_property
    def _bibliography(self) -> pybtex.database.BibliographyData:
        return pybtex.database.parse_file(self._root / "book" / "references.bib", encoding="utf-8")

    def _citation(self, key: str) -> tuple[str, str]:
        if key not in self._bibliography.entries:
            raise ValueError(f"the book's bibliography has no {key}")
        entry = self._bibliography.entries[key]
        names = [
            " ".join(map(str, person.rich_prelast_names + person.rich_last_names))
            for person in entry.persons.get("author") or entry.persons["editor"]
        ]
        who = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        return who, entry.fields.get("year", "n.d.")
