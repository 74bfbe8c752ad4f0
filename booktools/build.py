"""Build the site: ``python -m booktools.build``.

A page runs again only if its source, or code or data that it used, has changed.
Name some pages to preview them alone, in the folder ``--out``.
"""

import argparse
import gc
import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from booktools.chapters import JOBS, ROOT
from booktools.running import dependencies


def run_sphinx(
    out: Path,
    builder: str,
    *,
    root: Path = ROOT,
    strict: bool = True,
    fresh: bool = True,
    jobs: int | None = None,
    **overrides: Any,
) -> None:
    """Build into a folder, as ``jupyter-book build`` does, but with pages side by side."""
    # Sphinx makes millions of objects and drops few, so looking for garbage is mostly waste.
    gc.set_threshold(200_000)
    # This takes seconds to import, which a build with nothing to do can save.
    from jupyter_book.sphinx import build_sphinx

    status = build_sphinx(
        root,
        out,
        builder=builder,
        noconfig=True,
        path_config=str(root / "_config.yml"),
        confoverrides={
            "external_toc_path": (root / "_toc.yml").as_posix(),
            "latex_individualpages": False,
            "announce_pages": True,
            **overrides,
        },
        doctreedir=out.with_name(".doctrees"),
        freshenv=fresh,
        force_all=True,
        quiet=True,
        warningiserror=strict,
        keep_going=True,
        # Sphinx forks, which only Linux does safely once NumPy is loaded. It cannot share out the
        # pages evenly, so two more processes than cores keep the cores busy.
        jobs=jobs or (JOBS + 2 if sys.platform == "linux" else 1),
    )
    gc.freeze()  # or Python would spend seconds looking for garbage as it exits
    if status:
        sys.exit("The book did not build: see the messages above.")


def build_site(root: Path = ROOT, jobs: int | None = None, *, fresh: bool = False) -> Path:
    """Bring the site up to date, with warnings as errors, and return its front page."""
    root = root.resolve()
    folder = root / "_build"
    site, doctrees = folder / "html", folder / ".doctrees"
    lock = FileLock(folder / "lock")
    try:
        held = lock.acquire(blocking=False)
    except Timeout:
        print("Waiting for another build of this book to finish.", flush=True)
        held = lock.acquire()
    with held:
        if not fresh and is_current(root):
            print("Nothing has changed since the last build.")
            return site / "index.html"
        record = {
            "installation": sorted(dependencies.installation()),
            "sources": dependencies.project(root),
        }
        _stamp(root).unlink(missing_ok=True)
        # No file of an older site is left behind. Its folder stays, since it may be being served.
        caches = [doctrees, folder / "jupyter_execute"]
        for path in [*site.glob("*"), *(caches if fresh else ())]:
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)
        run_sphinx(site, "html", root=root, fresh=fresh, jobs=jobs, nitpicky=True)
        record["pages"] = json.loads((doctrees / "inputs.json").read_bytes())
        record["site"] = dependencies.digests(dependencies.files_in(site))
        _stamp(root).write_text(json.dumps(record), encoding="ascii")
    return site / "index.html"


def is_current(root: Path = ROOT) -> bool:
    """Return whether the site was built, without a warning, from its inputs as they are now."""
    root = root.resolve()
    try:
        record = json.loads(_stamp(root).read_text(encoding="ascii"))
    except (OSError, ValueError):
        return False
    return (
        record["sources"] == dependencies.project(root)
        and set(record["installation"]) <= dependencies.installation()
        and all(dependencies.digest(name) == digest for name, digest in record["pages"])
        and record["site"] == dependencies.digests(dependencies.files_in(root / "_build" / "html"))
    )


def ensure_site(root: Path = ROOT) -> None:
    """Build the site unless it is current."""
    if not is_current(root):
        print("Building the book first.", flush=True)
        build_site(root)


def preview(pages: list[Path], out: Path, jobs: int | None = None) -> Path:
    """Build a few pages. References to the rest of the book warn, and do not stop the build."""
    names = [page.resolve().relative_to(ROOT).with_suffix("").as_posix() for page in pages]
    root = "book/appendices/bibliography"
    site = out.resolve() / "html"
    with tempfile.TemporaryDirectory() as scratch:
        toc = Path(scratch, "_toc.yml")
        chapters = [{"file": name} for name in names]
        toc.write_text(yaml.safe_dump({"format": "jb-book", "root": root, "chapters": chapters}))
        run_sphinx(site, "html", strict=False, jobs=jobs, external_toc_path=str(toc))
    return site / f"{names[0]}.html"


def _stamp(root: Path) -> Path:
    return root / "_build" / "site.json"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, help="pages to preview")
    parser.add_argument("--out", type=Path, default=ROOT / "_build" / "preview")
    parser.add_argument("--jobs", type=int, help="pages to run at once (default on Linux: 3 to 6)")
    parser.add_argument("--fresh", action="store_true", help="run every page, changed or not")
    arguments = parser.parse_args()
    if arguments.jobs is not None and arguments.jobs < 0:
        parser.error(f"--jobs cannot be negative, got {arguments.jobs}")
    for page in arguments.pages:
        if not (page.is_file() and page.resolve().is_relative_to(ROOT)):
            parser.error(f"each page must be a file in this project, got {page}")
    if arguments.pages:
        front = preview(arguments.pages, arguments.out, arguments.jobs)
    else:
        front = build_site(jobs=arguments.jobs, fresh=arguments.fresh)
    print(f"\nOpen {front.as_uri()}")


if __name__ == "__main__":
    main()
