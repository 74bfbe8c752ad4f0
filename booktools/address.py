"""The repository's address, which is ``repository.url`` in ``_config.yml`` and may be unset."""

import functools
import re
from pathlib import Path

import yaml

# With no @, so that no password is published, and nothing that a shell or HTML would act on.
_ADDRESS = re.compile(r"(https?://[\w.-]+(:\d+)?|file://)/[\w.~%+:/-]+")

# Every page of the site asks for the address.
_parse = functools.cache(yaml.safe_load)

COLAB_BRANCH = "colab-notebooks"


def repository(root: Path) -> str:
    """Return the address, or an empty string while none is set."""
    address = _setting(root, "url").rstrip("/")
    if address and not _ADDRESS.fullmatch(address):
        raise ValueError(
            "repository.url in _config.yml must be empty or look like https://host/owner/name,"
            " with no login"
        )
    return address.removesuffix(".git") if address.startswith("http") else address


def branch(root: Path) -> str:
    """Return the branch that holds the book's sources."""
    return _setting(root, "branch") or "main"


def requirement(root: Path) -> str:
    """Return what pip needs to install the library from that address, or an empty string."""
    address = repository(root)
    if address.startswith("file:"):
        return f"git+{address}"  # Python 3.11's own pip refuses a name before this
    return f"pensionlab[tables] @ git+{address}" if address else ""


def install_note(requirement: str, how: str = " (it needs git)") -> str:
    """Return the Markdown in which a notebook says how to install the library."""
    return (
        "**To run this notebook** you need Python 3.11 or later and the book's library. If it is"
        f" not installed, run this line in a new cell{how}. Then restart the kernel.\n\n"
        f'```\n%pip install "{requirement}"\n```'
    )


def _setting(root: Path, name: str) -> str:
    config = _parse((root / "_config.yml").read_text(encoding="utf-8"))
    return str((config.get("repository") or {}).get(name) or "").strip()


def colab_link(root: Path, name: str) -> str:
    """Return where Colab opens a download, or an empty string unless the book is on GitHub."""
    found = re.fullmatch(r"https://(?:www\.)?github\.com/([^/]+/[^/]+)", repository(root))
    if not found:
        return ""
    return f"https://colab.research.google.com/github/{found[1]}/blob/{COLAB_BRANCH}/{name}"
