"""The repository's address, which is ``repository.url`` in ``_config.yml`` and may be unset."""

from pathlib import Path

import yaml


def repository(root: Path) -> str:
    """Return the address, or an empty string while none is set."""
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    return str((config.get("repository") or {}).get("url") or "").rstrip("/")


def requirement(root: Path) -> str:
    """Return what pip needs to install the library from that address, or an empty string."""
    address = repository(root)
    return f"pensionlab[tables] @ git+{address}" if address else ""
