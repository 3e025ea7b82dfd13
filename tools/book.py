"""Build the site in ``_build/html``: ``python -m tools.book [--recorded]``.

Every chapter runs afresh. Without the data, or with ``--recorded``, the recorded outputs stand in.
With ``CI=true``, a lack of data is an error, so that a lesser book is never published.
"""

import argparse
import html
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import yaml

from sirdlib.app.atlas.site import write_atlas
from sirdlib.data import sources
from sirdlib.display import vega
from sirdlib.errors import DataError, DataUnavailableError
from tools import notebooks
from tools.notebooks import BOOK, ROOT

BANNER = "This copy shows recorded outputs: it was built without running the chapters on the data."


ATLAS_LINK = '<p><a class="sd-btn sd-btn-primary" href="../atlas/index.html">Open the atlas</a></p>'
NO_ATLAS = "*This copy was built without the data, so it has no atlas.*"


def with_static_charts(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Charts that JupyterLab draws by itself become HTML, which ``_static/book.js`` draws."""
    for cell in notebooks.code_cells(notebook):
        for output in cell.outputs:
            if spec := output.get("data", {}).pop(vega.MIME_TYPE, None):
                attribute, summary = (
                    html.escape(json.dumps(spec, separators=(",", ":"))),
                    html.escape(spec["description"]),
                )
                output.data["text/html"] = f'<div class="sliders" data-spec="{attribute}">{summary}</div>'
    return notebook


def stage(source: Path, *, recorded: bool, atlas: bool) -> None:
    """Lay out the book's sources, with each chapter as a notebook that holds its outputs."""
    names = notebooks.chapters()
    skipped = shutil.ignore_patterns(".*", *(f"{name}.md" for name in names))
    shutil.copytree(BOOK, source / "book", ignore=skipped)
    shutil.copytree(ROOT / "_static", source / "_static")
    shutil.copy(ROOT / "_toc.yml", source)
    page = source / "book" / "atlas.md"
    page.write_text(page.read_text("utf-8").replace("% link", ATLAS_LINK if atlas else NO_ATLAS), "utf-8")

    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    if recorded:
        config.setdefault("html", {})["announcement"] = BANNER
    (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")

    replayed = ((name, notebooks.with_recorded_outputs(name)) for name in names)
    for name, notebook in replayed if recorded else notebooks.execute_all(names):
        nbformat.write(with_static_charts(notebook), source / "book" / f"{name}.ipynb")


def build(out: Path, *, recorded: bool, atlas: bool) -> None:
    """Build into ``out/html``, which is replaced only by a build that succeeds."""
    source = out / "source"
    shutil.rmtree(source, ignore_errors=True)
    stage(source, recorded=recorded, atlas=atlas)
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    done = subprocess.run(
        [*jupyter_book, "build", source, "--all", "--warningiserror", "--keep-going", "--quiet"],
        stdout=subprocess.DEVNULL,
    )
    if done.returncode:
        raise SystemExit("The book has warnings or errors; see above.")
    site = source / "_build" / "html"
    # Added after the build, so that only pages with sliders load it.
    (site / "_static" / "vega.js").write_text(vega.bundle(), encoding="utf-8")
    if atlas:
        write_atlas(site / "atlas")
    shutil.rmtree(out / "html", ignore_errors=True)
    site.rename(out / "html")
    shutil.rmtree(source)


def has_data() -> bool:
    """Fetch what is lacking. If that fails, say why."""
    try:
        sources.fetch_all()
    except DataUnavailableError as error:
        if os.environ.get("CI") == "true":
            raise SystemExit(f"{error}\nWith CI=true, the book is not built without its data.") from None
        print(f"{error}\nSo the book is built from the outputs in tests/recorded.")
        return False
    except DataError as error:
        raise SystemExit(str(error)) from None
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recorded", action="store_true", help="use the recorded outputs; run nothing")
    parser.add_argument("--out", type=Path, default=ROOT / "_build")
    arguments = parser.parse_args()
    recorded = arguments.recorded or not has_data()
    build(arguments.out, recorded=recorded, atlas=not recorded)
    print(f"Open {arguments.out / 'html' / 'index.html'}", BANNER if recorded else "", sep="\n")


if __name__ == "__main__":
    main()
