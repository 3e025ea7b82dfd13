"""What each of the ``deaths-alone`` commands takes and does."""

import argparse
import io
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any, NoReturn

from deaths_alone._arguments import EXAMPLE, warning_lines
from deaths_alone._estimate import FILES, Estimate, estimate
from deaths_alone._flags import as_command, typed
from deaths_alone._forecast import FIRST_HORIZONS, ForecastResult, forecast
from deaths_alone._output import csv_parts, require_writable, write_all
from deaths_alone.forecasting.hubverse import TARGET
from deaths_alone.forecasting.pipeline import FORECAST_METHODS
from deaths_alone.io.options import CHOICES
from deaths_alone.report.summary_text import assumed_in_words, finding_in_words
from deaths_alone.rt.dispatch import METHODS
from deaths_alone.rt.renewal import COVID_DELAY, COVID_GENERATION
from sirdlib import __version__
from sirdlib.data import sources
from sirdlib.errors import DataError, DataWarning, InputError
from sirdlib.sird.model import PAPER
from sirdlib.studies.reproduction import STUDIES, scorecard, tally

MOST_HEADLINES = 12  # for more places, the terminal leaves them to the report
FAILED, BAD_INPUT = 1, 2  # exit statuses, as argparse has them


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _people(text: str) -> float:
    try:
        grouped = re.fullmatch(r"\d{1,3}([,. '_]\d{3})+", text)
        return float(re.sub(r"\D", "", text) if grouped else text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of people") from None


def _number(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write COLUMN=VALUE, not {text!r}")
    return column, value


def _keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags as arguments of ``estimate`` or ``forecast``."""
    where = dict(arguments.where)
    if len(where) < len(set(arguments.where)):
        raise InputError("--where names a column twice; a row has only one value in each")
    not_keywords = ("run", "out", "file", "example")
    keywords = {
        name: value for name, value in vars(arguments).items() if name not in not_keywords and value is not None
    }
    return keywords | {"source": EXAMPLE if arguments.example else arguments.file, "where": where}


def _tell(result: Estimate | ForecastResult, *, takes_cases: bool) -> None:
    print(result.reading)
    if (header := result.reading.unused_cases) and takes_cases:
        print(f"Cases are not used. They often lead deaths: {typed(cases_column=header)} adds them to the forecast.")
    sys.stdout.flush()
    for line in warning_lines(result.reading, result.notices, result.problems):
        print(line, file=sys.stderr)


def _estimate(arguments: argparse.Namespace) -> None:
    require_writable([arguments.out / name for name in FILES], arguments.file)
    result = estimate(**_keywords(arguments))
    result.save(arguments.out)
    _tell(result, takes_cases=arguments.method != "paper")
    print(assumed_in_words(result.assumptions))
    summary = result.summary
    if len(summary) <= MOST_HEADLINES:
        for _, row in summary.drop(index=list(result.problems)).iterrows():
            print(finding_in_words(result, row))
    tables = [name for name in FILES if name.endswith(".csv")]
    print(f"Wrote {arguments.out / 'report.html'}, with {', '.join(tables)}")


def _forecast(arguments: argparse.Namespace) -> None:
    require_writable([arguments.out], arguments.file)
    result = forecast(**_keywords(arguments))
    result.save(arguments.out)
    _tell(result, takes_cases=arguments.method != "paper")
    weeks, places = (result.quantiles.index.unique(level) for level in ("target_end_date", "location"))
    print(f"Forecast the weeks ending {weeks[0]:%Y-%m-%d} to {weeks[-1]:%Y-%m-%d}.")
    if result.with_cases:
        where = f" in {len(result.with_cases):,} of {len(places):,} places" if len(places) > 1 else ""
        print(f"Cases were used{where}, with deaths about {result.case_delay:g} days behind them.")
    print(f"Wrote {arguments.out}")


def _atlas(arguments: argparse.Namespace) -> None:
    from deaths_alone.atlas.site import write_atlas  # its maps load Matplotlib, which is slow

    write_atlas(arguments.out)
    print(f"Open {arguments.out / 'index.html'}")


def _fetch(arguments: argparse.Namespace) -> None:
    sources.fetch_all(arguments.folder)
    print(f"All {len(sources.manifest())} pinned files are in place.")


def _reproduce(arguments: argparse.Namespace) -> None:
    path = arguments.out / "scorecard.csv"
    require_writable([path])
    card = scorecard(arguments.study or STUDIES)
    write_all({path: csv_parts([card])})
    print(tally(card, "study").round(1).to_string(), f"\nWrote {path}")


def _add_data_flags(command: argparse.ArgumentParser) -> None:
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("file", type=Path, nargs="?", metavar="FILE", help="a table of death counts")
    source.add_argument("--example", action="store_true", help="use a simulated epidemic in place of FILE")
    command.add_argument("--population", type=_people, metavar="N", help="people (default: the population column)")
    command.add_argument("--location", metavar="NAME", help="one place (default: all)")

    reading = command.add_argument_group("reading the file (needed only when a message asks)")
    reading.add_argument("--date-column", metavar="HEADER")
    reading.add_argument("--deaths-column", metavar="HEADER", help='or "*" if each column is a place')
    reading.add_argument("--location-column", metavar="HEADER")
    reading.add_argument(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows",
    )
    kind = reading.add_mutually_exclusive_group()
    kind.add_argument("--cumulative", action="store_const", const=True, help="the counts are running totals")
    kind.add_argument("--daily", action="store_const", const=False, dest="cumulative", help="or are new deaths")
    reading.add_argument("--sum", action="store_true", help="add up the rows of a place and date, such as ages")
    reading.add_argument("--line-list", action="store_true", help="each row is one death")
    reading.add_argument("--rolling", type=int, metavar="DAYS", help="each count covers this many days")
    reading.add_argument("--missing", action="append", metavar="TEXT", help="stands for a hidden count; repeatable")
    reading.add_argument("--weeks", choices=CHOICES["weeks"], help="how numbered weeks are counted")
    reading.add_argument("--dated-by", choices=CHOICES["dated_by"], help="the day that dates each week or month")
    reading.add_argument("--century", type=int, metavar="YEAR", help="of two-digit years, such as 1900")
    reading.add_argument("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")
    reading.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    reading.add_argument("--sheet", metavar="NAME", help="of a workbook, or a file in an archive")

    cases = command.add_argument_group("cases, which only the forecast uses")
    cases.add_argument("--cases-column", metavar="HEADER", help="use cases as a leading signal; blanks are allowed")
    kind = cases.add_mutually_exclusive_group()
    kind.add_argument("--cases-cumulative", action="store_const", const=True, help="they are running totals")
    kind.add_argument("--cases-daily", action="store_const", const=False, dest="cases_cumulative", help="or are new")

    late = command.add_argument_group("counts that are still coming in (default: judged from the file)")
    late.add_argument("--incomplete", type=int, metavar="DAYS", help="set the last days aside; 0 if they are complete")
    late.add_argument("--reporting-delay", metavar="MEAN,SD", help="days from a death to its report")


def _add_model_flags(command: argparse.ArgumentParser, methods: Sequence[str]) -> None:
    model = command.add_argument_group("the model (defaults in brackets)")
    model.add_argument("--method", choices=methods, help=f"({methods[0]})")
    meaning = f"infection fatality ratio: the share of infections that end in death ({PAPER.delta})"
    model.add_argument("--ifr", type=_number, metavar="X", help=meaning)
    model.add_argument("--delta", type=_number, metavar="X", help="another name for --ifr")
    for name, default, meaning in (
        ("death-multiplier", 1, "actual over reported deaths"),
        ("gamma", PAPER.gamma, "robust and paper: 1 / days infectious"),
        ("theta", PAPER.theta, "robust and paper: 1 / days from then to death or recovery"),
        ("alpha", PAPER.alpha, "paper: feedback from deaths, in its projection"),
    ):
        model.add_argument(f"--{name}", type=_number, metavar="X", help=f"{meaning} ({default})")


def _add_renewal_flags(command: argparse.ArgumentParser) -> None:
    model = command.add_argument_group("the renewal method (the defaults are COVID-19's in 2020)")
    model.add_argument("--delay", metavar="MEAN,SD", help=f"from infection to death ({COVID_DELAY})")
    model.add_argument("--generation-time", metavar="MEAN,SD", help=f"between infections ({COVID_GENERATION})")
    model.add_argument("--change", action="append", metavar="DATE", help="R may step on this day; repeatable")
    model.add_argument("--ifr-column", metavar="HEADER", help="infection fatality ratios by date of infection")
    model.add_argument("--ifr-file", type=Path, metavar="FILE", help="or a table of dates and such ratios")
    model.add_argument("--delta-column", dest="ifr_column", metavar="HEADER", help="another name for --ifr-column")
    model.add_argument("--delta-file", type=Path, metavar="FILE", help="another name for --ifr-file")


def _add_hub_flags(command: argparse.ArgumentParser) -> None:
    hub = command.add_argument_group("for a hub")
    hub.add_argument("--reference-date", metavar="DATE", help="a Saturday (default: the last that the counts reach)")
    hub.add_argument("--first-horizon", type=int, choices=FIRST_HORIZONS, help="0 if week one ends on that date (1)")
    hub.add_argument("--target", metavar="NAME", help=f"({TARGET})")
    hub.add_argument("--code-column", metavar="HEADER", help="write these codes in place of names")


def parser(program: str) -> argparse.ArgumentParser:
    """Return the parser of every command's flags."""
    main_parser = _Parser(prog=program, description="Estimate an epidemic from its deaths alone.")
    main_parser.add_argument("--version", action="version", version=__version__)
    commands = main_parser.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, run: Callable[[argparse.Namespace], None], purpose: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=purpose, description=purpose)
        command.set_defaults(run=run)
        return command

    command = add("estimate", _estimate, "estimate R and infections from your death counts, and write a report")
    command.add_argument("--out", type=Path, default="sirdlib-estimate", metavar="DIR", help="(default: %(default)s)")
    _add_data_flags(command)
    _add_model_flags(command, METHODS)
    _add_renewal_flags(command)

    command = add("forecast", _forecast, "forecast weekly deaths one to four weeks ahead, as hubverse quantiles")
    command.add_argument("--out", type=Path, default="sirdlib-forecast.csv", help="(default: %(default)s)")
    _add_data_flags(command)
    _add_model_flags(command, FORECAST_METHODS)
    _add_hub_flags(command)

    command = add("reproduce", _reproduce, "recompute the papers' numbers and score them")
    command.add_argument("--study", choices=STUDIES, help="one study (default: all)")
    command.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write scorecard.csv")

    command = add("atlas", _atlas, "build a static site of every place in the data of 9 October 2020")
    command.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write the site")

    command = add("fetch", _fetch, "download the pinned data")
    command.add_argument("folder", type=Path, nargs="?", metavar="DIR", help="fill DIR for use as SIRDLIB_DATA")
    return main_parser


def run_command(program: str, argv: Sequence[str] | None) -> int:
    """Run the command under the name ``program``, and return its exit status."""
    arguments = parser(program).parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may not have every place's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with as_command(), warnings.catch_warnings(action="ignore", category=DataWarning):  # each is printed
            arguments.run(arguments)
    except (InputError, DataError, OSError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        return BAD_INPUT
    except (MemoryError, BrokenExecutor) as error:
        cause = "there is not enough memory" if isinstance(error, MemoryError) else "a worker was killed"
        print(f"{program}: {cause}. To use less memory, set LOKY_MAX_CPU_COUNT=1 or give fewer places", file=sys.stderr)
        return FAILED
    return 0
