"""Time a call, and keep a benchmark's table together with the machine that produced it."""

import argparse
import json
import os
import platform
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import pandas as pd

from deaths_alone._output import write_text

RESULTS = Path(__file__).parent / "results"
Result = TypeVar("Result")


def timed(call: Callable[[], Result], repeats: int = 1) -> tuple[Result, float]:
    """Return the call's result, and the least of its times in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - began)
    return result, min(times)


def versions_to_time(description: str | None) -> dict[str, Path]:
    """Return, by name, the folder of this version of the project, and any others that the command line gives."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("others", type=Path, nargs="*", metavar="FOLDER")
    return {"This version": RESULTS.parents[1]} | {other.resolve().name: other for other in parser.parse_args().others}


def _machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = named[1] if named else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def record(name: str, table: pd.DataFrame) -> None:
    """Print the table, and write it to ``results/NAME.json`` with a description of the machine."""
    print(table.to_string())
    rows = json.loads(table.to_json(orient="index", double_precision=12))
    write_text(RESULTS / f"{name}.json", json.dumps({"machine": _machine(), "rows": rows}, indent=1) + "\n")
