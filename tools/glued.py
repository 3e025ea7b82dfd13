"""Write a chapter's glued numbers into its prose, for the site, the PDF and the notebooks alike.

A page quotes its own as ``{glue:text}`name```, and another page's as ``{glue:text}`page.md::name```. MyST-NB would
fill in the first kind for Sphinx only.
"""

import re
from collections.abc import Callable

from nbformat import NotebookNode

from sirdlib.display.text import GLUED

ROLE = re.compile(r"\{glue:text\}`(?:([\w-]+)\.md::)?(\w+)`")


def numbers_in(notebook: NotebookNode) -> dict[str, str]:
    """Return the texts that its cells have glued, by name."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return {out.metadata.scrapbook.name: out.data[GLUED] for out in outputs if GLUED in out.get("data", {})}


def only_glues(cell: NotebookNode) -> bool:
    """Return whether the cell is one that does nothing but glue, and so is of no use once its numbers are written."""
    return cell.cell_type == "code" and cell.source.startswith("glue(")


def write_out(notebook: NotebookNode, name: str, number: Callable[[str, str], str]) -> None:
    """Replace each role in the prose and the captions by ``number(page, name)``, and drop the cells that glue."""

    def written(text: str) -> str:
        return ROLE.sub(lambda role: number(role[1] or name, role[2]), text)

    notebook.cells = [cell for cell in notebook.cells if not only_glues(cell)]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = written(cell.source)
        elif figure := cell.metadata.get("mystnb", {}).get("figure"):
            figure["caption"] = written(figure["caption"])
