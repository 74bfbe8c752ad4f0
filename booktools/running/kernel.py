"""The kernel that runs a page, for a build or for its snapshot."""

import os
import re
import sys
import tempfile
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager, KernelManager
from myst_nb.core.execute.inline import ModifiedNotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_output

from booktools.chapters import ROOT
from booktools.running import dependencies

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_LONGEST_SOCKET_PATH = 100
_SELECT_FIGURES = """\
__import__("matplotlib_inline.backend_inline").backend_inline.set_matplotlib_formats(
    %r, bbox_inches=None
)"""


def use_private_sockets(manager: KernelManager) -> KernelManager:
    """Reach a kernel through files where possible: kernels that start together race for ports."""
    path = os.path.join(tempfile.gettempdir(), f"kernel-{uuid.uuid4().hex[:12]}")
    if os.name == "posix" and len(os.fsencode(path)) < _LONGEST_SOCKET_PATH:
        manager.transport, manager.ip = "ipc", path
    return manager


class _ThisPython(KernelSpecManager):
    """Whatever kernel a page names, it gets this Python and this project's copy of the library."""

    def __init__(self, log: Path | None) -> None:
        super().__init__()
        self._page_log = str(log or "")

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        folders = filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])
        return KernelSpec(
            argv=[sys.executable, "-m", "booktools.running.launcher", "-f", "{connection_file}"],
            env={"PYTHONPATH": os.pathsep.join(folders), dependencies.LOG_VARIABLE: self._page_log},
            language="python",
        )


@dataclass
class Run:
    """One run of a page: where its kernel notes what it opens, and the error that stopped it."""

    log: Path | None = None
    figure_format: str = "png"
    error: str = ""


class PageClient(ModifiedNotebookClient):
    """Runs a page for MyST-NB.

    A failing cell or ``{eval}`` ends the page and leaves its error in ``run``. It raises nothing,
    since Sphinx answers an exception by forgetting every page that it has read.
    """

    def __init__(self, notebook: NotebookNode, run: Run | None = None, **options: Any) -> None:
        # Unloading the scientific packages takes longer than many a page.
        super().__init__(notebook, shutdown_kernel="immediate", coalesce_streams=True, **options)
        self._run = run or Run()

    def create_kernel_manager(self) -> KernelManager:
        specs = _ThisPython(self._run.log)
        self.km = use_private_sockets(AsyncKernelManager(kernel_spec_manager=specs))
        return self.km

    def execute_cell(self, cell: NotebookNode, *args: Any, **options: Any) -> NotebookNode:
        if self._run.figure_format != "png" and "mystnb" in cell.metadata:
            self.eval_expression(_SELECT_FIGURES % self._run.figure_format)
        try:
            return cell if self._run.error else super().execute_cell(cell, *args, **options)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            self._run.error = _COLOUR_CODE.sub("", str(error))
            return cell

    def eval_expression(self, name: str) -> list[NotebookNode]:
        if self._run.error:
            return [new_output("display_data", {"text/plain": "?"})]
        outputs = super().eval_expression(name)
        for failure in (output for output in outputs if output.output_type == "error"):
            self._run.error = f"{{eval}}`{name}`: {failure.ename}: {failure.evalue}"
        return outputs
