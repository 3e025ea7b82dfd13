"""The time of ``make book`` and of ``make test``: ``python -m benchmarks.build [FOLDER ...]``.

Each FOLDER holds another version of the project, to be timed beside this one. Each must have its ``.venv`` already.
"""

import subprocess
from functools import partial

import pandas as pd

from benchmarks.harness import record, timed, versions_to_time


def main() -> None:
    """Time both targets in each version, and record the table."""
    projects = versions_to_time(__doc__)
    seconds = {
        f"make {target}, seconds": {
            name: timed(partial(subprocess.run, ["make", target], cwd=project, check=True))[1]
            for name, project in projects.items()
        }
        for target in ("book", "test")
    }
    record("build", pd.DataFrame(seconds))


if __name__ == "__main__":
    main()
