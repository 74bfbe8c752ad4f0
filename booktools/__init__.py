"""Tools that build, check and publish the book. They are not installed with the library."""

import io
import os
import sys

OLDEST_PYTHON = (3, 11)

# Every Python must be able to read this file, so it has no f-string and no annotation.
if sys.version_info < OLDEST_PYTHON:
    sys.exit(
        "pensionlab needs Python %d.%d or later, and %s is %d.%d: see docs/installing.md."  # noqa: UP031
        % (OLDEST_PYTHON + (sys.executable,) + sys.version_info[:2])  # noqa: RUF005
    )

# Pages, solutions and notebooks run side by side, so threads inside each would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The tools print paths and students' names, which a pipe on Windows may have no letters for.
if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
    sys.stdout.reconfigure(errors="backslashreplace")

# If JupyterLab is installed, nbformat's validator spends over a second of every run compiling this
# optional grammar of web addresses, which no notebook needs.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
