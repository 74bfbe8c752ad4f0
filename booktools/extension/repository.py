"""What the repository's address adds to the pages: buttons and ``{install-line}``."""

from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ConfigError
from sphinx.util.docutils import SphinxDirective

from booktools import address


def setup(app: Sphinx) -> None:
    try:
        address.repository(Path(app.srcdir))
    except ValueError as error:
        raise ConfigError(str(error)) from None
    app.add_directive("install-line", InstallLine)
    # After the theme, at 501, has listed its own. Its Colab button would open the Markdown source.
    app.connect("html-page-context", _add_buttons, priority=502)


class InstallLine(SphinxDirective):
    """A sentence and the command that installs the library, from the address if there is one."""

    def run(self) -> list[nodes.Node]:
        if requirement := address.requirement(Path(self.env.srcdir)):
            text, command = "With Python 3.11 or later, and git:", f'pip install "{requirement}"'
        else:
            text, command = "With Python 3.11 or later, in the project’s folder:", "pip install ."
        return [nodes.paragraph("", text), nodes.literal_block(command, command, language="none")]


def buttons(root: Path, source: str, notebook: str) -> list[dict[str, Any]]:
    """Return the theme's buttons for a page, given its source file and its download, if any."""
    repository = address.repository(root)
    if not repository:
        return []
    links = [_link(repository, "Repository", "fas fa-code-branch")]
    # Other hosts lay out their addresses in ways that we cannot know.
    host = urlsplit(repository).hostname or ""
    if source and {"github", "gitlab"} & {*host.split(".")}:
        path = quote(f"{address.branch(root)}/{source}")
        links.append(_link(f"{repository}/blob/{path}?plain=1", "Page source", "fas fa-code"))
    found = [{"type": "group", "buttons": links, "tooltip": "Source", "icon": "fas fa-code-branch"}]
    if notebook and (url := address.colab_link(root, notebook)):
        launch = [_link(url, "Open in Colab", "fas fa-play")]
        found.insert(0, found[0] | {"buttons": launch, "tooltip": "Run", "icon": "fas fa-rocket"})
    return found


def _link(url: str, text: str, icon: str) -> dict[str, str]:
    return {"type": "link", "url": url, "text": text, "icon": icon}


def _add_buttons(
    app: Sphinx, docname: str, _: str, context: dict[str, Any], page: nodes.document | None
) -> None:
    source = "" if page is None else docname + context["page_source_suffix"]
    notebook = context.get("ipynb_source", "")
    context["header_buttons"][:0] = buttons(Path(app.srcdir), source, notebook)
