"""The time of ``make book`` and of ``make test``, once everything is installed: ``python -m benchmarks.build``."""

import subprocess
from functools import partial

import pandas as pd

from benchmarks.harness import record, timed
from tools.contents import ROOT


def main() -> None:
    seconds = {}
    for target in ("book", "test"):
        _, seconds[f"make {target}"] = timed(partial(subprocess.run, ["make", target], cwd=ROOT, check=True))
    record("build", pd.DataFrame({"Seconds": seconds}))


if __name__ == "__main__":
    main()
