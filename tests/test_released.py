"""A program written against a release keeps working. ``released.txt`` is the list."""

import dataclasses
import inspect
import subprocess
import sys
from functools import reduce
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import pytest

import deaths_alone
import sirdlib
from deaths_alone.cli import main
from sirdlib._released import ALIASES

LINES = [line for line in Path(__file__).with_name("released.txt").read_text("utf-8").splitlines() if line[0] != "#"]
NAMES = [line for line in LINES if line.startswith("sirdlib.")]


def in_a_new_python(program):
    return subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.PIPE, text=True).stdout


def find(path):
    *parents, name = path.split(".")[1:]
    parent = reduce(getattr, parents, sirdlib)
    fields = dataclasses.fields(parent) if dataclasses.is_dataclass(parent) else []
    return next((field for field in fields if field.name == name), None) or getattr(parent, name)


def accepts_every_call_of(function, released_signature):
    namespace = {}
    exec(f"def released{released_signature}: pass", namespace)
    released, present = inspect.signature(namespace["released"]).parameters, inspect.signature(function).parameters
    by_position = [name for name, old in released.items() if old.kind == old.POSITIONAL_OR_KEYWORD]
    return (
        list(present)[: len(by_position)] == by_position
        and all(name in present and present[name].kind == old.kind for name, old in released.items())
        and all(old.default in (..., old.empty, present[name].default) for name, old in released.items())
        and all(new.default is not new.empty for name, new in present.items() if name not in released)
    )


def test_every_released_name_and_argument_is_there():
    for line in NAMES:
        path, bracket, arguments = line.partition("(")
        found = find(path)
        assert not bracket or accepts_every_call_of(found, bracket + arguments), line


EACH_IMPORT_BY_ITSELF = """
import sys
from importlib import import_module

finders = list(sys.meta_path)

def forget():
    for name in [name for name in sys.modules if name.startswith(("sirdlib", "deaths_alone"))]:
        del sys.modules[name]
    sys.meta_path[:] = finders

for module, names in {names_by_module!r}.items():
    forget()
    exec(f"import {{module}}")
    # What the module now holds needs no further loading. Any other name must load from a clean start.
    for name in set(names) - set(vars(import_module(module))):
        forget()
        exec(f"from {{module}} import {{name}}")
"""


def test_every_released_import_statement_works_by_itself():
    names_by_module = {line.removeprefix("import "): [] for line in LINES if line.startswith("import ")}
    for path in (line.partition("(")[0] for line in NAMES):
        module, _, name = path.rpartition(".")
        if module == "sirdlib" or inspect.ismodule(find(module)):
            names_by_module.setdefault(module, []).append(name)
    in_a_new_python(EACH_IMPORT_BY_ITSELF.format(names_by_module=names_by_module))


def test_an_alias_is_the_thing_itself_and_not_a_copy():
    assert import_module("sirdlib.herd") is sirdlib.herd is sirdlib.sird.herd
    assert import_module("sirdlib.data.reading.reader").Reading is deaths_alone.Reading
    assert sirdlib.invert_renewal is sirdlib.methods.renewal.invert_renewal is deaths_alone.estimate_rt
    assert "sobol" in dir(sirdlib.heritage)
    assert all(find(path) for path in ALIASES)
    assert not hasattr(sirdlib, "nothing") and not hasattr(sirdlib.analysis, "nothing")


def test_a_star_import_has_the_released_names():
    namespace = {}
    exec("from sirdlib import *", namespace)
    assert {name.split("(")[0].split(".")[1] for name in NAMES if name.split("(")[0].count(".") == 1} <= set(namespace)


@pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
def test_an_estimate_can_be_built_as_in_either_release(tmp_path):
    made = sirdlib.estimate(sirdlib.EXAMPLE, method="robust", delta=0.02)
    first = ["reading", "method", "parameters", "death_multiplier", "tables", "notices", "problems"]
    second = ["deaths", "assumptions", "settled", "tables", "notices", "problems", "reading", "keywords"]
    made.save(tmp_path / "made")
    for rebuilt in (
        sirdlib.Estimate(*(getattr(made, name) for name in first)),
        sirdlib.Estimate(**{name: getattr(made, name) for name in second}),
        sirdlib.Estimate(*(getattr(made, name) for name in second)),
        dataclasses.replace(made, method="robust"),
    ):
        rebuilt.save(tmp_path / "rebuilt")
        for file in (tmp_path / "made").iterdir():
            assert file.read_bytes() == (tmp_path / "rebuilt" / file.name).read_bytes()
    assert dataclasses.replace(made, death_multiplier=2).death_multiplier == 2


def test_the_command_keeps_its_released_name():
    scripts = entry_points(group="console_scripts")
    assert scripts["sirdlib"].load() is scripts["deaths-alone"].load() is main
    for module, name in {"sirdlib": "sirdlib", "deaths_alone": "deaths-alone"}.items():
        refused = subprocess.run([sys.executable, "-m", module, "estimate", "absent.csv"], capture_output=True)
        assert refused.returncode == 2 and refused.stderr.startswith(f"{name}: ".encode())


@pytest.mark.parametrize("line", [line for line in LINES if line.startswith("$ ")])
def test_every_released_flag_is_there(line, capsys):
    _, _, command, *flags = line.split()
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert set(flags) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_released_columns_come_first_in_their_order(tmp_path):
    assert main(["estimate", "--example", "--out", str(tmp_path)]) == 0
    assert main(["forecast", "--example", "--out", str(tmp_path / "forecast.csv")]) == 0
    headers = [line.split(": ") for line in LINES if ".csv: " in line]
    assert len(dict(headers)) == 4
    for name, released in headers:
        assert ((tmp_path / name).read_text("utf-8").splitlines()[0] + ",").startswith(released + ",")


def test_the_papers_model_loads_the_core_only():
    loaded = in_a_new_python("""
import sys, sirdlib
sirdlib.project(sirdlib.invert(sirdlib.Deaths.of("A", 1e7 * sirdlib.simulate(0.3, 100).dead, 1e7)))
print(*sys.modules)
""").split()
    assert not [name for name in loaded if name.startswith(("deaths_alone", "sirdlib.data", "sirdlib.display"))]
    assert not {"requests", "urllib3", "numba", "matplotlib", "joblib", "jinja2", "tqdm"} & set(loaded)


def test_a_small_estimate_loads_none_of_the_slow_libraries_that_it_can_do_without(tmp_path):
    loaded = in_a_new_python(f"""
import sys
from sirdlib.cli import main
assert main(["estimate", "--example", "--out", {str(tmp_path)!r}]) == 0
print(*sys.modules)
""").split()
    assert not {"scipy.stats", "scipy.optimize", "matplotlib", "joblib", "requests"} & set(loaded)
