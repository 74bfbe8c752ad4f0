"""Set up .venv with what the book needs, and with any further groups."""

# This runs before anything is installed, so it uses only the standard library.

import argparse
import hashlib
import itertools
import os
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterable
from pathlib import Path

from booktools import OLDEST_PYTHON

ROOT = Path(__file__).resolve().parent.parent
PYTHON = Path("Scripts", "python.exe") if os.name == "nt" else Path("bin", "python")
PINS = ("requirements.txt", "requirements-grading.txt")
# Without the second test, a damaged environment would send pip to the system's own packages.
_PROBE = f"""\
import importlib.util, os, sys
if sys.version_info >= {OLDEST_PYTHON} and os.path.samefile(sys.prefix, sys.argv[1]):
    if any(map(importlib.util.find_spec, ["pip", "ensurepip"])):
        print(*sys.version_info[:2], sep=".")
"""


def groups(root: Path) -> dict[str, list[str]]:
    """Return the requirements of each group. The book's include the library's."""
    settings = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
    project, found = settings["project"], settings["dependency-groups"]
    return found | {
        "book": project["dependencies"] + found["book"],
        "grading": project["optional-dependencies"]["grading"],
    }


def install(root: Path, names: Iterable[str]) -> None:
    """Bring the book's group and those named up to date, at their pinned versions."""
    venv, wanted = root / ".venv", groups(root)
    version = _usable_version(venv) or _create(venv)
    # The folder counts, since the library is installed as a link to it.
    state = hashlib.sha256(repr((version, root)).encode())
    for name in ("pyproject.toml", *PINS):
        state.update((root / name).read_bytes())
    stamps = {name: venv / f".installed-{name}" for name in ("book", *names)}
    missing = [
        name
        for name, stamp in stamps.items()
        if not stamp.exists() or stamp.read_bytes() != state.digest()
    ]
    if not missing:
        return
    print(f"Installing the packages for {', '.join(missing)} (Python {version}).", flush=True)
    if "book" in missing:
        # Other pins are about to replace packages that the groups share.
        for name in wanted:
            (venv / f".installed-{name}").unlink(missing_ok=True)
    pins = [f"--constraint={name}" for name in PINS]
    _pip_install(root, *pins, *(requirement for name in missing for requirement in wanted[name]))
    if "book" in missing:
        _pip_install(root, "--no-deps", "--no-build-isolation", "--editable", ".")
    for name in missing:
        stamps[name].write_bytes(state.digest())


def _usable_version(venv: Path) -> str:
    """Return the environment's Python version, or nothing if pip cannot install the book there."""
    try:
        probe = subprocess.run([venv / PYTHON, "-Ic", _PROBE, venv], capture_output=True)
    except OSError:
        return ""
    return probe.stdout.decode().strip()


def _create(venv: Path) -> str:
    python = Path(sys.executable)
    if python.is_relative_to(venv):
        python = python.resolve()
    if os.path.lexists(venv):
        _move_aside(venv)
    _succeeds(python, "-m", "venv", "--without-pip", venv)
    if version := _usable_version(venv):
        return version
    shutil.rmtree(venv, ignore_errors=True)
    sys.exit(
        f"{python} could not make {venv}. The folder must be writable, and Debian and Ubuntu need"
        f" the package python3.{sys.version_info.minor}-venv."
    )


def _move_aside(venv: Path) -> None:
    """Rename an unusable environment. It may hold someone's work, so it is never deleted."""
    names = (venv.with_name(f".venv-old-{count}") for count in itertools.count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    venv.rename(aside)
    oldest = ".".join(map(str, OLDEST_PYTHON))
    print(
        f".venv has no working Python {oldest} or later, so it is now {aside.name}."
        " Delete that if it holds nothing of yours.",
        flush=True,
    )


def _succeeds(*command: str | Path) -> bool:
    return subprocess.run(command, capture_output=True).returncode == 0


def _pip_install(root: Path, *arguments: str) -> None:
    python = root / ".venv" / PYTHON
    if not _succeeds(python, "-Ic", "import pip"):
        _succeeds(python, "-Im", "ensurepip", "--default-pip")
    options = ["--quiet", "--disable-pip-version-check", *arguments]
    if subprocess.run([python, "-m", "pip", "install", *options], cwd=root).returncode:
        sys.exit("pip failed: see above. Run the same command again to carry on.")


def main() -> None:
    known = list(groups(ROOT))
    parser = argparse.ArgumentParser(prog="python -m booktools.install", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(known)} or all")
    names = parser.parse_args().groups
    if unknown := set(names) - {*known, "all"}:
        parser.error(f"a group must be {', '.join(known)} or all, got {', '.join(sorted(unknown))}")
    try:
        install(ROOT, known if "all" in names else names)
    except OSError as error:
        sys.exit(f"Could not set up .venv: {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped. Run the same command again to carry on.")


if __name__ == "__main__":
    main()
