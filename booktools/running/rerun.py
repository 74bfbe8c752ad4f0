"""Tells Sphinx which pages to read, and so to run, by the content of what each one used.

Sphinx goes by dates, and cannot see what a kernel imports. So each page has a record, which is in
its metadata, where Sphinx saves, merges and forgets it with the rest of the page.
"""

import functools
import json
import logging
import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import myst_nb.core.execute.inline
import sphinx.util.logging
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.parallel import make_chunks

from booktools.chapters import ROOT
from booktools.running import dependencies
from booktools.running.kernel import PageClient, Run

_LOGGER = sphinx.util.logging.getLogger(__name__)
_TOOLS = ROOT / "booktools"
_NOT_FOR_PAGES = ("teaching", "coursework", "marks")


@dataclass
class Record:
    """What a page depended on when it was last read, and how that went."""

    inputs: dependencies.Inputs
    installation: set[str]
    placing: str
    seconds: float
    unsettled: bool  # it warned or failed, or shares a label
    failed: bool


def setup(app: Sphinx) -> None:
    dependencies.distrust_bytecode()
    app.add_config_value("announce_pages", False, "")
    pages = _Pages(Path(app.srcdir))
    app.connect("env-get-outdated", pages.find_outdated)
    app.connect("env-before-read-docs", pages.plan, priority=900)
    app.connect("source-read", pages.start, priority=100)
    app.connect("doctree-read", pages.finish, priority=900)
    app.connect("env-updated", pages.conclude)
    app.connect("build-finished", _fail_with_a_cell, priority=900)


def executed_notebook(app: Sphinx, docname: str) -> Path:
    """Return where MyST-NB keeps a page with its outputs."""
    return Path(app.outdir).parent / "jupyter_execute" / f"{docname}.ipynb"


def run_again(env: BuildEnvironment, docname: str) -> None:
    """Have the next build read a page, even if nothing that it used has changed."""
    env.metadata[docname]["record"].unsettled = True


def in_order(seconds: dict[str, float], processes: int) -> list[str]:
    """Order some pages so that the longest start first, and the processes finish together.

    Sphinx cuts the list into batches, and each process takes one batch at a time.
    """
    waiting = sorted(seconds, key=lambda name: (-seconds[name], name))
    sizes = [len(batch) for batch in make_chunks(waiting, processes)]
    batches: list[list[str]] = [[] for _ in sizes]
    for name in waiting:
        with_room = [n for n, size in enumerate(sizes) if len(batches[n]) < size]
        # The processes take batches in rounds. Even out the first round that still has room.
        together = (batches[n] for n in with_room if n // processes == with_room[0] // processes)
        min(together, key=lambda batch: sum(map(seconds.__getitem__, batch))).append(name)
    return [name for batch in batches for name in batch]


class _Pages:
    """The handlers of one build. ``start`` and ``finish`` may run in a fork of it."""

    def __init__(self, root: Path) -> None:
        # Taken first, so that a file which is saved during this build is caught by the next.
        self._project = dependencies.project(root)
        self._installation = dependencies.installation()
        tools = set(_TOOLS.rglob("*.py")).difference(
            *((_TOOLS / folder).rglob("*.py") for folder in _NOT_FOR_PAGES)
        )
        self._common = sorted(map(str, [root / "_config.yml", *tools]))
        self._reasons: dict[str, str] = {}
        self._done = multiprocessing.Value("i", 0)

    def find_outdated(self, app: Sphinx, env: BuildEnvironment, added: set[str], *_: Any) -> Any:
        digest = functools.cache(dependencies.digest)
        for name in env.found_docs:
            if reason := "as it is new" if name in added else self._why_rerun(app, name, digest):
                self._reasons[name] = reason
        return list(self._reasons)

    def plan(self, app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
        """Leave out the pages that have only a new date, and put the rest in order."""
        seconds = {name: _expected_seconds(env, name) for name in self._reasons}
        docnames[:] = in_order(seconds, max(app.parallel, 1))
        # Sphinx may forget a page only as it reaches it. A label that moved would then be in two.
        for name in docnames:
            app.emit("env-purge-doc", env, name)
            for domain in ("std", "math", "py"):
                env.get_domain(domain).clear_doc(name)
        _say(app, f"Running {len(docnames)} of {len(env.found_docs)} pages.")

    def start(self, app: Sphinx, docname: str, _: list[str]) -> None:
        self._start = time.perf_counter()
        self._log = Path(app.doctreedir, f"{docname}.log")
        self._log.parent.mkdir(parents=True, exist_ok=True)
        self._log.write_bytes(b"")
        self._run = Run(self._log, "pdf" if app.builder.format == "latex" else "png")
        # MyST-NB has no setting for its client.
        client = functools.partial(PageClient, run=self._run)
        myst_nb.core.execute.inline.ModifiedNotebookClient = client
        self._warnings = BufferingHandler(capacity=sys.maxsize)
        self._warnings.setLevel(logging.WARNING)
        logging.getLogger("sphinx").addHandler(self._warnings)

    def finish(self, app: Sphinx, _: Any) -> None:
        env, name = app.env, app.env.docname
        if self._run.error:
            _LOGGER.error("A cell failed: %s", self._run.error, location=name)
        logging.getLogger("sphinx").removeHandler(self._warnings)
        notebook = executed_notebook(app, name)
        noted = [env.doc2path(name), *sorted(map(str, env.dependencies[name])), *self._common]
        files = [os.path.abspath(Path(app.srcdir, file)) for file in [*noted, str(notebook)]]
        inputs = {file: self._project.get(file) or dependencies.digest(file) for file in files}
        env.metadata[name]["record"] = record = Record(
            inputs | dependencies.read_log(self._log),
            self._installation,
            _placing(app, name),
            time.perf_counter() - self._start,
            unsettled=bool(self._warnings.buffer),
            failed=bool(self._run.error),
        )
        with self._done.get_lock():
            self._done.value += 1
            count = f"[{self._done.value}/{len(self._reasons)}]"
            _say(app, f"{count} {name} ({record.seconds:.1f} s, {self._reasons[name]})")

    def conclude(self, app: Sphinx, env: BuildEnvironment) -> Iterable[str]:
        """Have every page written, since any of them may cite a number or title that moved."""
        records = {name: env.metadata[name]["record"] for name in env.found_docs}
        # A build that is killed leaves its new doctrees beside the older records.
        for name in self._reasons:
            records[name].inputs |= dependencies.digests([Path(app.doctreedir, f"{name}.doctree")])
        inputs = {pair for record in records.values() for pair in record.inputs.items()}
        Path(app.doctreedir, "inputs.json").write_text(json.dumps(sorted(inputs)), "ascii")
        _say(app, f"Writing all {len(records)} pages.")
        return env.found_docs

    def _why_rerun(self, app: Sphinx, name: str, digest: Callable[[str], str]) -> str:
        """Return why a page must run, or nothing if it need not."""
        record = app.env.metadata[name].get("record")
        if record is None or record.unsettled:
            return "as its last run had a fault"
        if not record.installation <= self._installation:
            return "as Python or a package changed"
        if record.placing != _placing(app, name):
            return "as the contents or the format changed"
        for file, known in record.inputs.items():
            if digest(file) != known:
                return f"for {file.removeprefix(os.path.join(app.srcdir, ''))}"
        return ""


def _fail_with_a_cell(app: Sphinx, error: Exception | None) -> None:
    """Exit, since Sphinx answers any other exception by forgetting every page."""
    pages = () if error else sorted(app.env.found_docs)
    if failed := [name for name in pages if app.env.metadata[name]["record"].failed]:
        sys.exit(f"The book did not build: a cell failed in {', '.join(failed)}.")


def _placing(app: Sphinx, name: str) -> str:
    """Return what shapes a page besides files: the format, and the contents listed under it."""
    below = app.config.external_site_map[name].subtrees
    found = sorted(app.env.found_docs) if below else []
    return repr((app.builder.format, str(app.env.doc2path(name)), __file__, below, found))


def _expected_seconds(env: BuildEnvironment, name: str) -> float:
    """Until a page has been timed, its number of cells is the best guess."""
    if record := env.metadata[name].get("record"):
        return record.seconds
    return 0.5 + Path(env.doc2path(name)).read_bytes().count(b"{code-cell}") / 2


def _say(app: Sphinx, line: str) -> None:
    """Report progress for ``make book``, which silences Sphinx's own account."""
    if app.config.announce_pages:
        print(line, flush=True)
