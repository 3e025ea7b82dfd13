"""The wheel works outside the checkout, with its own data files and without Jupyter, where it can keep nothing."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
ALONE = """
import sys
from importlib.metadata import distributions, packages_distributions
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name as plain

sys.path.insert(0, "site")
requires = {}
for found in distributions():
    requires.setdefault(plain(found.name), [Requirement(line) for line in found.requires or []])
needed, waiting = set(), ["sirdlib"]
while waiting:
    needed.add(name := waiting.pop())
    waiting += {plain(r.name) for r in requires[name] if not r.marker or r.marker.evaluate({"extra": ""})} - needed
assert not any("jupyter" in name or "ipython" in name for name in needed)
for module, owners in packages_distributions().items():  # whatever the wheel does not ask for cannot be imported
    if not needed & {*map(plain, owners)} and module not in sys.stdlib_module_names:
        sys.modules[module] = None
sys.modules.pop("sphinx", None)  # SciPy takes even a blocked entry to mean that Sphinx is running

import deaths_alone.cli, sirdlib
assert "site" in deaths_alone.EXAMPLE.parts and "_data" in deaths_alone.EXAMPLE.parts
assert deaths_alone.cli.main(["estimate", "--example", "--out", "example"]) == 0
assert deaths_alone.cli.main(["estimate", sys.argv[1], "--population", "5e6", "--out", "own"]) == 0
assert sirdlib.johndrow.simulate(1e6).deaths.sum() > 0
"""


def test_the_wheel(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    # A file in the place of each cache folder stops even the superuser from writing there.
    for package in (tmp_path / "site").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    no_home = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_", "MPL"))}
    no_home["HOME"] = os.devnull
    command = [sys.executable, "-c", ALONE, ROOT / "tests/awkward/gaps.csv"]
    subprocess.run(command, cwd=tmp_path, env=no_home, check=True)
    assert "These deaths are simulated" in (tmp_path / "example/report.html").read_text(encoding="utf-8")
    assert (tmp_path / "own/estimates.csv").exists()
