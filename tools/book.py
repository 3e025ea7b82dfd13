"""Build the site in ``_build/html``: ``python -m tools.book [--recorded]``.

Every chapter runs afresh. Without the data, or with ``--recorded``, the recorded outputs stand in.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import yaml

from sirdlib import DataError
from sirdlib.data import sources
from tools import notebooks
from tools.notebooks import BOOK, ROOT

BANNER = "This copy shows recorded outputs: it was built without running the chapters on the data."


def stage(source: Path, *, recorded: bool) -> None:
    """Lay out the book's sources, with each chapter as a notebook that holds its outputs."""
    names = notebooks.chapters()
    skipped = shutil.ignore_patterns(".*", *(f"{name}.md" for name in names))
    shutil.copytree(BOOK, source / "book", ignore=skipped)
    shutil.copytree(ROOT / "_static", source / "_static")
    shutil.copy(ROOT / "_toc.yml", source)

    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    if recorded:
        config.setdefault("html", {})["announcement"] = BANNER
    (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")

    replayed = ((name, notebooks.with_recorded_outputs(name)) for name in names)
    for name, notebook in replayed if recorded else notebooks.execute_all(names):
        nbformat.write(notebook, source / "book" / f"{name}.ipynb")


def build(out: Path, *, recorded: bool) -> None:
    """Build into ``out/html``, which is replaced only by a build that succeeds."""
    source = out / "source"
    shutil.rmtree(source, ignore_errors=True)
    stage(source, recorded=recorded)
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    done = subprocess.run(
        [*jupyter_book, "build", source, "--all", "--warningiserror", "--keep-going", "--quiet"],
        stdout=subprocess.DEVNULL,
    )
    if done.returncode:
        raise SystemExit("The book has warnings or errors; see above.")
    shutil.rmtree(out / "html", ignore_errors=True)
    (source / "_build" / "html").rename(out / "html")
    shutil.rmtree(source)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recorded", action="store_true", help="use the recorded outputs; run nothing")
    parser.add_argument("--out", type=Path, default=ROOT / "_build")
    arguments = parser.parse_args()
    try:
        recorded = arguments.recorded or not sources.available(download=True)
    except DataError as error:
        raise SystemExit(str(error)) from None
    if recorded and not arguments.recorded:
        print("The pinned data cannot be had, so the book is built from the outputs in tests/recorded.")
    build(arguments.out, recorded=recorded)
    print(f"Open {arguments.out / 'html' / 'index.html'}", BANNER if recorded else "", sep="\n")


if __name__ == "__main__":
    main()
