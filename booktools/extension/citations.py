"""Author and year citations in round brackets, and a bibliography to match."""

from dataclasses import dataclass, field
from typing import Any

import pybtex.plugin
import sphinxcontrib.bibtex.plugin
from pybtex.backends import plaintext
from pybtex.database import Entry, Person
from pybtex.style import template
from pybtex.style.formatting.unsrt import Style
from pybtex.style.sorting import BaseSortingStyle
from pybtex.style.template import join, optional, optional_field, sentence, tag, words
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle


def _round() -> BracketStyle:
    return BracketStyle(left="(", right=")", sep="; ")


@dataclass
class RoundBrackets(AuthorYearReferenceStyle):
    """Chen et al. (2022), and (Chen et al., 2022; Luo and Peng, 2023)."""

    bracket_parenthetical: BracketStyle = field(default_factory=_round)
    bracket_textual: BracketStyle = field(default_factory=_round)
    bracket_author: BracketStyle = field(default_factory=_round)
    bracket_label: BracketStyle = field(default_factory=_round)
    bracket_year: BracketStyle = field(default_factory=_round)


class _ByAuthorAndYear(BaseSortingStyle):
    def sorting_key(self, entry: Entry) -> tuple[list[str], str]:
        people: list[Person] = entry.persons.get("author") or entry.persons.get("editor", [])
        names = [" ".join(map(str, person.rich_last_names)).casefold() for person in people]
        return names, entry.fields.get("year", "")


class Bibliography(Style):
    """Author (year). Title. Where it appeared. One layout serves every kind of entry."""

    default_name_style = "lastfirst"
    default_sorting_style = _ByAuthorAndYear

    def __init__(self, **options: Any) -> None:
        super().__init__(**{**options, "abbreviate_names": True})

    def _template(self, entry: Entry) -> Any:
        role = "author" if "author" in entry.persons else "editor"
        authors = template.names(role, sep=", ", sep2=" and ", last_sep=" and ")
        title = template.field("title")
        in_something = "journal" in entry.fields or "booktitle" in entry.fields
        issue = join[template.field("volume"), optional["(", template.field("number"), ")"]]
        pages = template.field("pages", apply_func=lambda text: str(text).replace("--", "–"))
        return join(sep=" ")[
            sentence[words[authors, optional["(", template.field("year"), ")"]]],
            sentence[title if in_something else tag("em")[title]],
            sentence[
                optional[words[tag("em")[template.field("journal")], optional[issue]]],
                optional["In ", tag("em")[template.field("booktitle")]],
                optional[template.field("edition"), " edition"],
                optional[words[template.field("type"), optional_field("number")]],
                *map(optional_field, ("institution", "school", "publisher", "howpublished")),
                optional[pages],
            ],
            sentence[optional_field("note")],
            optional[self.format_doi(entry)],
            optional[self.format_url(entry)],
        ]


for _name in dir(Style):
    if _name.startswith("get_") and _name.endswith("_template"):
        setattr(Bibliography, _name, Bibliography._template)


def register() -> None:
    """Make the two styles known by the name that ``_config.yml`` gives."""
    sphinxcontrib.bibtex.plugin.register_plugin(
        "sphinxcontrib.bibtex.style.referencing", "pensionlab", RoundBrackets, force=True
    )
    pybtex.plugin.register_plugin("pybtex.style.formatting", "pensionlab", Bibliography, force=True)
    # Otherwise pybtex searches every installed package for this, at each citation.
    pybtex.plugin.register_plugin("pybtex.backends", "plaintext", plaintext.Backend, force=True)
