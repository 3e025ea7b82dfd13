"""The chapters as ordinary notebooks, to download or to open in JupyterLab: ``python -m tools.standalone``.

The command writes them to ``notebooks/``, and never replaces one that has been edited.
"""

import argparse
import base64
import copy
import hashlib
import html
import itertools
from collections.abc import Callable
from functools import cache
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from deaths_alone._output import write_text
from sirdlib.display import vega
from tools import contents, glued, notebooks
from tools.contents import FIGURE_LABEL, ROOT, Page
from tools.plain_markdown import Translator

FOLDER = "notebooks"
FOLDED = {"remove-input", "remove-cell", "hide-input", "hide-cell"}
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def _as_html(svg: str, alt: str) -> str:
    """JupyterLab will not show an SVG output from a notebook that it did not run, but it shows this."""
    return f'<img src="data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}" alt="{html.escape(alt)}">'


def _code(cell: NotebookNode, page: Page, translator: Translator) -> list[NotebookNode]:
    """The cell, folded if the book folds it, with what the book prints before and after it."""
    tags, look = set(cell.metadata.get("tags", [])), cell.metadata.get("mystnb", {})
    solves_an_exercise = contents.is_solution(cell)
    cell.source = translator.roles(cell.source, page)
    cell.metadata = nbformat.from_dict({"jupyter": {"source_hidden": True}} if tags & FOLDED else {})
    if "parameters" in tags:  # for papermill
        cell.metadata.tags = ["parameters"]
    if solves_an_exercise:  # its result would give it away
        cell.outputs, cell.execution_count = [], None
    for data in (output.get("data", {}) for output in cell.outputs):
        if "text/markdown" in data:
            data["text/markdown"] = translator.roles(data["text/markdown"], page)
        if vega.MIME_TYPE in data:  # shown in its place until then
            data["text/plain"] += " Run the notebook to draw this chart and its sliders."
        if "image/svg+xml" in data:
            data["text/html"] = _as_html(data.pop("image/svg+xml"), look["image"]["alt"])
    cells = [cell]
    if solves_an_exercise:
        cells.insert(0, new_markdown_cell("*The solution is folded below. Run it, or click it to read the code.*"))
    if "figure" in look:
        number = page.numbers(FIGURE_LABEL)[look["figure"]["name"]]
        cells.append(new_markdown_cell(f"**Fig. {number}.** {translator.roles(look['figure']['caption'], page)}"))
    return cells


@cache
def _recorded_numbers(page: str) -> dict[str, str]:
    return glued.numbers_in(notebooks.recorded_if_current(page) or notebooks.read(page))


def _recorded_number(page: str, name: str) -> str:
    """A chapter whose code has changed since it was recorded has no numbers."""
    return _recorded_numbers(page).get(name, "…")


def _show_numbers_afresh(notebook: NotebookNode) -> None:
    """The prose keeps the book's numbers, so where there are parameters to change, the cells that glue show a run's."""
    if any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
        for cell in filter(glued.only_glues, notebook.cells):
            cell.source = cell.source.replace("glue", "# The text's numbers, as this run gives them.\ndict", 1)
            cell.outputs, cell.execution_count = [], None


def standalone(
    notebook: NotebookNode, page: Page, translator: Translator, number: Callable[[str, str], str] = _recorded_number
) -> NotebookNode:
    """A copy that needs nothing of the book's to be read, and only the project's packages to be run."""
    notebook, cells = copy.deepcopy(notebook), []
    _show_numbers_afresh(notebook)
    glued.write_out(notebook, page.name, number)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cells += _code(cell, page, translator)
        elif text := translator.prose(cell.source, page):
            cells.append(new_markdown_cell(text))
    if works := translator.bibliography(page):
        cells.append(new_markdown_cell(f"## Works cited\n\n{works}"))
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": KERNEL, "language_info": {"name": "python"}})


def _contents(pages: list[Page]) -> str:
    lines = ["## Contents"]
    for part, members in itertools.groupby(pages[1:], key=lambda page: page.part):
        lines += ["", f"**{part}**", ""]
        for page in members:
            lines.append(f"{f'{page.position}.' if page.numbered else '-'} [{page.title}]({page.notebook})")
    return "\n".join(lines)


def _fingerprint(notebook: NotebookNode) -> str:
    """Of what the cells say. Running them leaves it as it is."""
    return hashlib.sha256(repr([cell.source for cell in notebook.cells if cell.source]).encode()).hexdigest()


def _unedited_fingerprint(path: Path) -> str | None:
    """None if the notebook there is no longer the one that was written."""
    try:
        notebook = nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):  # it is no notebook at all
        return None
    fingerprint = _fingerprint(notebook)
    return fingerprint if notebook.metadata.get("written_as") == fingerprint else None


def write_notebooks(folder: Path) -> list[Path]:
    """Write every page but the API reference, which only Sphinx can fill in. Returns the edited files, left alone."""
    pages = contents.pages()
    wanted = [page for page in pages.values() if "{eval-rst}" not in page.text]
    translator = Translator(pages, linked=[page.name for page in wanted])
    kept = []
    for page in wanted:
        path = folder / page.notebook
        present = _unedited_fingerprint(path) if path.exists() else ""
        if present is None:
            kept.append(path)
            continue
        source = notebooks.recorded_if_current(page.name) or notebooks.read(page.name)
        notebook = standalone(source, page, translator)
        if page.position == 0:
            opening = notebook.cells[0]
            opening.source = opening.source.replace("\n## ", f"\n{_contents(wanted)}\n\n## ", 1)
        notebook.metadata.written_as = _fingerprint(notebook)
        if present != notebook.metadata.written_as:  # otherwise it keeps the outputs of the reader's own run
            write_text(path, nbformat.writes(notebook) + "\n")
    return kept


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / FOLDER)
    for path in write_notebooks(parser.parse_args().out):
        print(f"Kept {path}, which has been edited. Delete it to get the book's version.")


if __name__ == "__main__":
    main()
