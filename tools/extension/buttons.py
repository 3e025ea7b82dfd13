"""Each page's buttons: downloads always, and its source and Binder only if the repository's address is known."""

from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell
from sphinx.application import Sphinx

from deaths_alone._output import write_text
from tools import contents, repository
from tools.extension.chapters import glued_number, with_outputs
from tools.extension.pdf import PDF
from tools.extension.site import has_pdf
from tools.plain_markdown import Translator
from tools.repository import Repository
from tools.standalone import FOLDER, standalone

AFTER_THE_THEME = 600  # the priority at which the theme has made its own buttons


def _link(url: str, icon: str, tooltip: str, label: str, text: str = "") -> dict[str, str]:
    return {"type": "link", "url": url, "icon": f"fas fa-{icon}", "tooltip": tooltip, "label": label, "text": text}


def _how_to_install(published: Repository | None) -> str:
    how = "`pip install .` in a copy of the project"
    if published:
        how = f"`pip install git+{published.server}/{published.name}`"
    return f"*This is a page of the book Deaths alone. To run it, install its library, `sirdlib`, with {how}.*"


def _add_buttons(
    app: Sphinx,
    docname: str,
    _template: str,
    context: dict[str, Any],
    tree: object,
    *,
    translator: Translator,
    published: Repository | None,
) -> None:
    if tree is None:  # the search page, the index or a file of the library
        return
    page, from_here = translator.pages[PurePosixPath(docname).name], partial(context["pathto"], resource=True)
    buttons, downloads = [], []
    if page.has_code:
        file = f"_sources/{docname}.ipynb"
        notebook = standalone(with_outputs()[page.name], page, translator, glued_number)
        notebook.cells.insert(0, new_markdown_cell(_how_to_install(published), id="install"))
        write_text(Path(app.outdir, file), nbformat.writes(notebook) + "\n")
        downloads.append(_link(from_here(file), "code", "Download this page to run", "download-notebook", "Notebook"))
    if has_pdf(app):
        downloads.append(_link(from_here(PDF), "file-pdf", "Download the whole book", "download-book", "PDF"))
    source = from_here(f"_sources/{context['sourcename']}")
    downloads.append(_link(source, "file", "Download this page's source", "download-source-button", "Markdown"))
    if published:
        buttons.append(_link(published.source(f"{docname}.md"), "code-branch", "Show the source", "source"))
        if page.has_code and (binder := published.binder(f"{FOLDER}/{page.notebook}")):
            buttons.append(_link(binder, "rocket", "Run this page on Binder", "binder"))
    menu = {"type": "group", "icon": "fas fa-download", "tooltip": "Download", "label": "download-buttons"}
    context["header_buttons"][:0] = [*buttons, menu | {"buttons": downloads}]


def setup(app: Sphinx) -> None:
    add = partial(_add_buttons, translator=Translator(contents.pages()), published=repository.find(contents.ROOT))
    app.connect("html-page-context", add, priority=AFTER_THE_THEME)
