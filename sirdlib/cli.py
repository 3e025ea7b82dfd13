"""The ``sirdlib`` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from sirdlib.data import sources
from sirdlib.errors import DataError, InputError
from sirdlib.output import csv_text, write_text
from sirdlib.studies.scorecard import STUDIES, scorecard, tally


def _fetch(arguments: argparse.Namespace) -> None:
    sources.fetch_all(arguments.folder)
    print(f"All {len(sources.manifest())} pinned files are in place.")


def _reproduce(arguments: argparse.Namespace) -> None:
    card = scorecard(arguments.study or STUDIES)
    write_text(arguments.out / "scorecard.csv", csv_text(card))
    print(tally(card, "study").round(1).to_string(), f"\nWrote {arguments.out / 'scorecard.csv'}")


def parser() -> argparse.ArgumentParser:
    main_parser = argparse.ArgumentParser(prog="sirdlib", description="Estimate an epidemic from its deaths alone.")
    main_parser.add_argument("--version", action="version", version=version("sirdlib"))
    commands = main_parser.add_subparsers(required=True, metavar="COMMAND")

    reproduce = commands.add_parser("reproduce", help="recompute the papers' numbers and score them")
    reproduce.add_argument("--study", choices=STUDIES, help="one study (default: all)")
    reproduce.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write scorecard.csv")
    reproduce.set_defaults(run=_reproduce)

    fetch = commands.add_parser("fetch", help="download the pinned data")
    fetch.add_argument("folder", type=Path, nargs="?", metavar="DIR", help="fill DIR for use as SIRDLIB_DATA")
    fetch.set_defaults(run=_fetch)
    return main_parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    try:
        arguments.run(arguments)
    except (InputError, DataError, OSError) as error:
        print(f"sirdlib: {error}", file=sys.stderr)
        return 2
    return 0
