"""With numba the loops are compiled, and without it they give the same results."""

import json
import os
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from sirdlib import _compiler
from tests.helpers import ROOT

EVERY_COMPILED_MODEL = """
import json, sys, warnings
if sys.argv[1] == "absent":
    sys.modules["numba"] = None
import deaths_alone, sirdlib
from sirdlib import johndrow
from sirdlib.johndrow import sampler

warnings.simplefilter("ignore", sirdlib.DataWarning)
warnings.simplefilter("ignore", sirdlib.ConvergenceWarning)
deaths = deaths_alone.read_deaths(deaths_alone.EXAMPLE).deaths.between("2020-05-20", "2020-06-25")
numbers = [deaths_alone.estimate(deaths, method=method).summary.r_effective.item() for method in ("renewal", "robust")]
numbers.append(deaths_alone.forecast(deaths).quantiles[0.5].sum())

epidemic = johndrow.simulate(1e7, t0=5, t1=35, days=60)
sampler.WARM_UP = [sampler._Phase(1, 20, 2.0)]
deaths = sirdlib.Deaths.of("A", epidemic.deaths.cumsum(), 1e7)
model = johndrow.Model(overdispersed=True, prior=johndrow.Prior(earliest="2020-01-01"))
posterior = johndrow.fit(deaths, "2020-02-04", model, steps=20, max_steps=20, progress=False)
print(json.dumps([*numbers, epidemic.infections.sum(), posterior.samples.r0.mean()]))
"""


def test_without_numba_the_results_are_the_same_and_one_line_says_so():
    absent, present = (
        subprocess.run([sys.executable, "-c", EVERY_COMPILED_MODEL, numba], capture_output=True, text=True, check=True)
        for numba in ("absent", "as installed")
    )
    assert absent.stderr.splitlines() == [_compiler.NO_NUMBA]
    assert json.loads(absent.stdout) == pytest.approx(json.loads(present.stdout), rel=1e-3)


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_wheels"),
    [
        ("linux", "x86_64", "3.11", True),
        ("linux", "aarch64", "3.15", True),
        ("linux", "ppc64le", "3.12", False),
        ("darwin", "arm64", "3.14", True),
        ("darwin", "x86_64", "3.13", True),
        ("darwin", "x86_64", "3.14", False),
        ("win32", "AMD64", "3.13", True),
        ("win32", "ARM64", "3.11", False),
    ],
)
def test_numba_is_required_only_where_it_has_wheels(system, machine, python, has_wheels):
    platform = {"sys_platform": system, "platform_machine": machine}
    platform |= {"python_version": python, "python_full_version": f"{python}.1"}
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    for lines in (declared, (ROOT / "requirements.txt").read_text("utf-8").splitlines()):
        needed = [line for line in lines if line.startswith("numba") and Requirement(line).marker.evaluate(platform)]
        assert len(needed) == has_wheels


@pytest.mark.skipif(_compiler.numba is None, reason="needs numba")
def test_compiling_is_announced_once_on_a_terminal_and_not_when_the_cache_serves(tmp_path):
    program = """
import sys
sys.stderr.isatty = lambda: True
from sirdlib.johndrow import kernel
kernel.phi_at(0), kernel.eta_at(0)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True) for _ in range(2)]
    assert [(run.returncode, run.stderr.decode().strip()) for run in runs] == [(0, _compiler.COMPILING), (0, "")]


def test_nothing_is_cached_without_a_home_or_an_install_that_can_be_written(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert _compiler._may_cache()
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert not _compiler._may_cache()
