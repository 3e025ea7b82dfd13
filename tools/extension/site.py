"""What stands beside the pages: the atlas, the script for the sliders, and links to the atlas and the PDF."""

import os
import re
import subprocess
import sys
from pathlib import Path

from nbformat import NotebookNode
from sphinx.application import Sphinx

from deaths_alone._output import write_text
from deaths_alone.atlas.site import BOOK_PAGE, vega_bundle
from tools.extension.chapters import uses_records
from tools.extension.pdf import PDF

ATLAS_LINK = '<p><a class="sd-btn sd-btn-primary" href="../atlas/index.html">Open the atlas</a></p>'
NO_ATLAS = (
    "*This copy has no atlas, which needs the pinned data. To get it, run `deaths-alone fetch`, and then `make book`.*"
)
ATLAS_ON_PAPER = "*The atlas is interactive, so only the web edition has it.*"
PDF_LINK = f'<p>The whole book is also <a href="../{PDF}">a PDF</a>.</p>'
LOWEST_PRIORITY = 19  # of a process
AFTER_THE_ATLAS = 600  # among Sphinx's handlers of an event, whose usual place is 500


def has_pdf(app: Sphinx) -> bool:
    return Path(app.outdir, PDF).is_file()


def _fill_in_links(app: Sphinx, notebook: NotebookNode) -> None:
    """A page marks the place for a link with the comment ``% atlas`` or ``% pdf``."""
    if app.builder.name == "html":
        has_atlas = not uses_records() or Path(app.outdir, "atlas", "index.html").is_file()
        links = {"atlas": ATLAS_LINK if has_atlas else NO_ATLAS, "pdf": PDF_LINK if has_pdf(app) else ""}
    else:
        links = {"atlas": ATLAS_ON_PAPER, "pdf": ""}
    for cell in notebook.cells:
        cell.source = re.sub(r"^% (atlas|pdf)$", lambda mark: links[mark[1]], cell.source, flags=re.MULTILINE)


def _start_atlas(app: Sphinx) -> None:
    """Sphinx keeps only one core busy, so the atlas is made while it works."""
    if app.builder.name != "html" or uses_records():
        return
    page = Path(app.outdir, BOOK_PAGE)
    page.parent.mkdir(parents=True, exist_ok=True)
    page.touch()  # the atlas links back only to a page that is there, and may be done before Sphinx writes it
    command = [sys.executable, "-m", "deaths_alone", "atlas", "--out", str(Path(app.outdir, "atlas"))]
    atlas = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    if sys.platform != "win32":  # its workers take only what Sphinx leaves, so that the two finish together
        os.setpriority(os.PRIO_PROCESS, atlas.pid, LOWEST_PRIORITY)

    def finish(app: Sphinx, error: Exception | None) -> None:
        if atlas.wait() and error is None:
            raise SystemExit("The atlas could not be built; see above.")

    app.connect("build-finished", finish)


def _add_vega(app: Sphinx, error: Exception | None) -> None:
    """Not in the project's ``_static``, all of whose scripts every page loads."""
    if app.builder.format != "html" or error:
        return
    of_atlas = Path(app.outdir, "atlas", "vega.js")  # the same script, which takes seconds to make
    script = of_atlas.read_text(encoding="utf-8") if of_atlas.is_file() else vega_bundle()
    write_text(Path(app.outdir, "_static", "vega.js"), script)


def setup(app: Sphinx) -> None:
    app.connect("notebook-read", _fill_in_links)
    app.connect("builder-inited", _start_atlas)
    app.connect("build-finished", _add_vega, priority=AFTER_THE_ATLAS)
