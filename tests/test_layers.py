import json
import subprocess
import sys

import pytest

MODELS = ["allocation", "control", "guarantee", "regimes", "reserves"]
PACKAGES = [*MODELS, "numerics", "data"]
# The library is forgotten between packages. NumPy, SciPy and pandas load only once.
IMPORT_EACH = """\
import importlib, json, sys
loaded = {}
for package in sys.argv[1:]:
    importlib.import_module(f"pensionlab.{package}")
    loaded[package] = list(sys.modules)
    for name in loaded[package]:
        if name.startswith("pensionlab"):
            del sys.modules[name]
print(json.dumps(loaded))
"""


@pytest.fixture(scope="module")
def loaded():
    return json.loads(subprocess.check_output([sys.executable, "-c", IMPORT_EACH, *PACKAGES]))


@pytest.mark.parametrize("package", PACKAGES)
def test_a_model_loads_no_paper_other_model_algebra_or_plotting(package, loaded):
    others = {f"pensionlab.{name}" for name in [*MODELS, "papers"] if name != package}
    assert f"pensionlab.{package}" in loaded[package]
    assert not set(loaded[package]) & {"sympy", "matplotlib", *others}
