"""How the whole suite is run: in what order, and what `pytest --nbval book` means."""

import os

import pytest
from filelock import FileLock

# Tests run side by side, so threads inside each would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_STAGES = {"tests/book": -1, "tests/snapshots": 1, "pensionlab": 2}


def pytest_configure(config):
    # xdist would leave the files with the fewest tests to the end, and some are the slowest.
    config.option.loadscopereorder = False
    if hasattr(config, "workerinput"):
        # As a plugin, since this file's hooks do not reach a snapshot that stands for a page.
        config.pluginmanager.register(KernelsInTurn())


def pytest_collection_modifyitems(config, items):
    """Start with the long files and end with the short, so that the workers finish together."""

    def stage(item):
        for folder, number in _STAGES.items():
            if item.path.is_relative_to(config.rootpath / folder):
                return number
        return 0

    if hasattr(config, "workerinput"):
        items.sort(key=stage)


class KernelsInTurn:
    """Start one notebook's kernel at a time: two that start together can choose the same port."""

    def __init__(self):
        self._started = set()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self, item):
        if item.path.suffix != ".ipynb" or item.path in self._started:
            return (yield)
        self._started.add(item.path)
        with FileLock(item.config.cache.mkdir("kernels") / "lock"):
            return (yield)


def pytest_collect_file(file_path, parent):
    """nbval reads only notebooks, so a page that is asked for stands for its snapshot."""
    config, book = parent.config, parent.config.rootpath / "book"
    if file_path.suffix != ".md" or not file_path.is_relative_to(book):
        return None
    # A run of the whole project meets the snapshots themselves.
    asked = [(config.invocation_params.dir / path).resolve() for path in config.args]
    if any(path.is_relative_to(book.resolve()) for path in asked):
        return Page.from_parent(parent, path=file_path)
    return None


class Page(pytest.File):
    def collect(self):
        from booktools import chapters, snapshots

        if self.path.resolve() not in chapters.executable_pages():
            return []
        if not snapshots.is_current(self.path):
            raise self.CollectError("The page's code is not its snapshot's: run `make snapshots`.")
        return self.ihook.pytest_collect_file(file_path=snapshots.path_of(self.path), parent=self)
