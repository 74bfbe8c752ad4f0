"""The ``public-api`` directive, which documents exactly the names in a module's ``__all__``."""

import dataclasses
import importlib
import inspect
import pkgutil
import pprint
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, get_origin

import numpy as np
from docutils import nodes
from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.typing import stringify_annotation

from booktools.chapters import ROOT
from booktools.running import dependencies

_LONGEST_VALUE = 14
_ARRAY = re.compile(r"~?numpy\.ndarray\[tuple\[[^]]*\], ~?numpy\.dtype\[[^]]*\]\]|\bFloats\b")


class PublicApi(SphinxDirective):
    """Documents a module, or, if it has no ``__all__``, each public module inside it.

    Each line of its content is a main name and what it is for, as in ``fit: estimate a model``.
    Those names come first, in that order, under a table of them.
    """

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        try:
            package = importlib.import_module(self.arguments[0])
            inner = list(_inner_modules(package))
        except Exception as error:  # left to Sphinx, it would cost every page its run
            raise self.error(f"{self.arguments[0]} cannot be imported: {error!r}") from error
        # The folders too, since a new module is documented though nothing imports it.
        files = list(dependencies.files_in(ROOT / "pensionlab"))
        for path in {*files, *(file.parent for file in files)}:
            self.env.note_dependency(str(path))
        main = dict(line.split(": ", 1) for line in self.content)
        if unknown := main.keys() - getattr(package, "__all__", ()):
            raise self.error(f"{package.__name__} has no public name {min(unknown)}")
        text = _main_names_first(package, main) if main else _documentation(package)
        if not hasattr(package, "__all__"):
            for module in inner:
                name = module.__name__.rpartition(".")[2]
                if not name.startswith("_"):
                    text += f"\n:::{{rubric}} `{module.__name__}`\n:::\n{_documentation(module)}"
        return self.parse_text_to_nodes(text)


def setup(app: Sphinx) -> None:
    app.add_directive("public-api", PublicApi)
    app.connect("autodoc-before-process-signature", _return_plain_array)
    app.connect("autodoc-process-signature", _shorten_types)


def _inner_modules(package: ModuleType) -> Iterator[ModuleType]:
    for found in pkgutil.iter_modules(getattr(package, "__path__", [])):
        yield importlib.import_module(f"{package.__name__}.{found.name}")


def _documentation(module: ModuleType) -> str:
    return _introduction(module) + _entries(module, getattr(module, "__all__", ()))


def _main_names_first(module: ModuleType, main: dict[str, str]) -> str:
    rows = [f"| {use} | {{py:obj}}`~{module.__name__}.{name}` |" for name, use in main.items()]
    parts = [_introduction(module), "\n".join(["| to | use |", "|:--|:--|", *rows])]
    parts += [":::{rubric} The main names\n:::", _entries(module, main)]
    if others := [name for name in module.__all__ if name not in main]:
        parts += [":::{rubric} Results and other names\n:::", _entries(module, others)]
    return "\n\n".join(parts)


def _introduction(module: ModuleType) -> str:
    return _as_myst([f".. automodule:: {module.__name__}"])


def _as_myst(directives: list[str]) -> str:
    return "``````{eval-rst}\n" + "\n\n".join(directives) + "\n``````\n"


def _entries(module: ModuleType, names: Iterable[str]) -> str:
    entries = [f".. currentmodule:: {module.__name__}"]
    for name in names:
        value = getattr(module, name)
        if inspect.isclass(value):
            entries.append(_class(name, value))
        elif inspect.isroutine(value):
            entries.append(f".. autofunction:: {name}")
        else:
            entries.append(_constant(module, name, value))
    return _as_myst(entries)


def _class(name: str, value: type) -> str:
    kind = "exception" if issubclass(value, BaseException) else "class"
    # The signature and the docstring already list the fields.
    fields = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    fields += getattr(value, "_fields", ())
    options = [":members:", ":undoc-members:"]
    if callable(vars(value).get("__call__")):
        options.append(":special-members: __call__")
    if fields:
        options.append(f":exclude-members: {', '.join(fields)}")
    return "\n   ".join([f".. auto{kind}:: {name}", *options])


def _constant(module: ModuleType, name: str, value: Any) -> str:
    """Autodoc would look for a constant's ``#:`` comment only in the module that exports it."""
    files = map(inspect.getfile, (module, *_inner_modules(module)))
    sources = "\n".join(Path(file).read_text(encoding="utf-8") for file in files)
    comment = re.search(rf"(?m)((?:^#:.*\n)+)(?:\w+, )*{name}\b", sources)
    text = re.sub(r"(?m)^#: ?", "", comment[1]) if comment else ""
    shown = pprint.pformat(
        dict(value) if hasattr(value, "items") else value, sort_dicts=False, width=76
    )
    if shown.count("\n") < _LONGEST_VALUE and " at 0x" not in shown:
        text += f"\n\n.. code-block:: python\n\n{textwrap.indent(shown, '   ')}"
    return f".. py:data:: {name}\n\n{textwrap.indent(text, '   ')}"


def _return_plain_array(_: Sphinx, function: Any, __: bool) -> None:
    """A property's type is in no signature, so it is shortened before autodoc reads it."""
    if get_origin(getattr(function, "__annotations__", {}).get("return")) is np.ndarray:
        function.__annotations__["return"] = np.ndarray


def _shorten_types(*event: Any) -> tuple[str | None, str | None]:
    signature, returned = event[-2:]
    # Private arguments come last, and only carry labels from an object to its copies.
    signature = signature and re.sub(r"(, \*)?, _\w+:.*\)$", ")", signature)
    return signature and _readable(signature), returned and _readable(returned)


def _readable(types: str) -> str:
    """Shorten NumPy's aliases, and drop a signature or type that names a private class.

    Only the library makes such objects, or the results that are built from them.
    """
    for package, name in re.findall(r"\b(pensionlab(?:\.[a-z]\w*)*)(?:\._\w+)+\.(\w+)", types):
        if name not in getattr(importlib.import_module(package), "__all__", ()):
            return ""
    types = types.replace(stringify_annotation(ArrayLike, "smart"), "ArrayLike")
    # A default such as <factory> is not Python, and Sphinx would give up on the whole signature.
    types = re.sub(r"= ?<[^<>]*>", "= ...", types)
    return _ARRAY.sub("~numpy.ndarray", types)
