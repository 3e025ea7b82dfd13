"""The command's time on the example and on 500 places: ``python -m benchmarks.estimate [FOLDER ...]``.

Each FOLDER holds another version of the project, to be timed beside this one.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.harness import record, timed, versions_to_time
from benchmarks.scaling import write_input

PROGRAM = "import sys; from sirdlib.cli import main; sys.exit(main())"  # every release has this path
INPUTS = {"The example, seconds": ["--example"], "500 places, seconds": ["deaths.csv", "--population", "1e10"]}
REPEATS = 5  # the least time is kept, so a first run that has to compile does not count


def _seconds(project: Path, flags: list[str], folder: Path) -> float:
    command = [sys.executable, "-c", PROGRAM, "estimate", *flags]
    environment = os.environ | {"PYTHONPATH": str(project.resolve())}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed library has its bytecode
    environment["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
    environment["NUMBA_CACHE_DIR"] = str(folder / "compiled")

    def run() -> None:
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)

    return timed(run)[1]


def _least_seconds(projects: dict[str, Path], flags: list[str], folder: Path) -> pd.Series:
    """Return each version's least time. They take turns, so that a change in the machine's speed falls on all."""
    turns = [{name: _seconds(project, flags, folder) for name, project in projects.items()} for _ in range(REPEATS)]
    return pd.DataFrame(turns).min()


def main() -> None:
    """Time each version on both inputs, and record the table."""
    projects = versions_to_time(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_input(500, 200, folder / "deaths.csv")
        times = {label: _least_seconds(projects, flags, folder) for label, flags in INPUTS.items()}
    record("estimate", pd.DataFrame(times))


if __name__ == "__main__":
    main()
