"""An ordinary IPython kernel, which also notes the files that its page opens."""

import gc
import os
import sys

from booktools.running import dependencies

if __name__ == "__main__":
    # Most of a page's objects are its imports', which last, so looking for garbage is mostly waste.
    gc.set_threshold(200_000)
    # The kernel would load a debugger that nobody can attach to.
    sys.modules["debugpy"] = None  # type: ignore[assignment]
    from ipykernel.kernelapp import IPKernelApp

    app = IPKernelApp.instance()
    app.initialize([*sys.argv[1:], "--HistoryManager.enabled=False"])
    if log := os.environ.get(dependencies.LOG_VARIABLE):
        dependencies.watch(log)
    app.start()
