"""The listings of the library's source: viewcode's, and those of the modules that it leaves out."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer
from sphinx.application import Sphinx

from booktools.chapters import ROOT


def setup(app: Sphinx) -> None:
    app.setup_extension("sphinx.ext.viewcode")
    app.connect("builder-inited", _delete_listings)
    app.connect("html-collect-pages", _other_listings, priority=900)


def _delete_listings(app: Sphinx) -> None:
    """Viewcode would keep any listing that is newer than its module, whatever else has changed."""
    shutil.rmtree(Path(app.outdir, "_modules"), ignore_errors=True)


def _other_listings(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    """Viewcode lists a module only if it defines a public name, but the solvers define none."""
    documented = app.env.get_domain("py").get_objects()
    packages = [name.replace(".", "/") for name, _, kind, *_ in documented if kind == "module"]
    links = []
    for path in sorted({path for package in packages for path in (ROOT / package).rglob("*.py")}):
        page = path.relative_to(ROOT).with_suffix("").as_posix().removesuffix("/__init__")
        name = page.replace("/", ".")
        links.append(f'<li><a href="{page}.html">{name}</a></li>')
        if not Path(app.outdir, "_modules", f"{page}.html").exists():
            code = highlight(path.read_text(encoding="utf-8"), PythonLexer(), HtmlFormatter())
            body = f"<h1>Source code for {name}</h1>{code}"
            yield f"_modules/{page}", {"title": name, "body": body}, "page.html"
    if links:
        body = f"<h1>The library’s modules</h1><ul>{''.join(links)}</ul>"
        yield "_modules/index", {"title": "The library’s modules", "body": body}, "page.html"
