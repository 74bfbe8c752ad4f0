"""The package works when installed away from the checkout. Nothing is downloaded."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import distribution

import pandas as pd
import yaml
from packaging.requirements import Requirement

from booktools import address, chapters
from booktools.chapters import ROOT
from pensionlab.papers import PAPERS

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", **options)
    assert result.returncode == 0, result.stderr
    return result


def publish(folder):
    """Make a git repository of the library, whose settings name it as the book's address."""
    shutil.copytree(
        ROOT / "pensionlab", folder / "pensionlab", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    (folder / "_config.yml").write_text(f"repository: {{url: '{folder.as_uri()}'}}")
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        run(*git, *arguments)
    return folder


def test_the_wheel_from_a_git_address_reproduces_every_paper(tmp_path):
    target, out = tmp_path / "site", tmp_path / "new" / "out"
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-compile"]
    requirement = address.requirement(publish(tmp_path / "source"))
    run(sys.executable, "-m", "pip", "install", *offline, "--target", target, requirement)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    where = "import importlib.util as u; print(u.find_spec('pensionlab').origin)"
    assert run(sys.executable, "-c", where, **options).stdout.startswith(str(target))
    scripts = os.pathsep.join(str(target / name) for name in ("bin", "Scripts"))
    command = shutil.which("pensionlab", path=scripts)
    result = run(command, "reproduce", "--out", "new/out", **options)

    card = pd.read_csv(out / "scorecard.csv")
    assert ",".join(card) == "paper,item,cell,published,computed,corrected,verdict,basis,kind"
    assert tuple(card["paper"].unique()) == PAPERS
    assert set(card["verdict"]) == {"reproduced", "consistent", "differs", "illegible"}
    assert set(card["basis"]) == {"as stated", "fitted", "recovered inputs", "paper's error"}
    assert card["computed"].notna().all()
    assert not card.duplicated(["paper", "item", "cell"]).any()
    for position, paper in enumerate(PAPERS, start=1):
        assert f"[{position}/4] {paper}" in result.stderr
        assert min(len(pd.read_csv(path)) for path in (out / paper).glob("*.csv")) > 0
        assert {path.read_bytes()[1:4] for path in (out / paper).glob("*.png")} == {b"PNG"}


def test_a_plain_install_has_all_that_the_chapters_import():
    names = [Requirement(line).name for line in PROJECT["dependencies"]]
    provided = {path.parts[0] for name in names for path in distribution(name).files}
    text = "\n".join(page.read_text(encoding="utf-8") for page in chapters.executable_pages())
    imported = {*re.findall(r"^ *(?:import|from(?= [\w.]+ import )) (\w+)", text, re.M)}
    assert {"numpy", "pymort"} <= imported
    # Whatever runs a notebook has IPython.
    assert imported - provided - sys.stdlib_module_names <= {"pensionlab", "IPython"}


def test_the_citation_has_the_version_and_a_date():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == PROJECT["version"]
    assert f"{pd.Timestamp(citation['date-released']):%Y-%m-%d}" == citation["date-released"]
