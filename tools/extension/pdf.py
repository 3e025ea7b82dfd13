"""What LaTeX needs: figures as PDF, the abstract on the title page, and the results of the exercises."""

import re
from pathlib import Path
from typing import Any

import matplotlib
import vl_convert
from docutils import nodes
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.transforms.post_transforms.images import ImageConverter

from tools.contents import is_solution
from tools.extension import chapters
from tools.extension.latex_tables import TypesetTables, latex

PDF = "deaths-alone.pdf"
IMAGE = {"width": "80%", "align": "center"}  # which makes a figure's type a little smaller than the text's
SOLUTION = "```{raw} latex\n\\solution\n```"


class SvgToPdf(ImageConverter):
    default_priority = 190  # before Sphinx's own converter, which needs ImageMagick and gives pixels
    conversion_rules = [("image/svg+xml", "application/pdf")]  # noqa: RUF012

    def is_available(self) -> bool:
        return True

    def convert(self, _from: Any, _to: Any) -> bool:
        Path(_to).write_bytes(vl_convert.svg_to_pdf(Path(_from).read_text(encoding="utf-8")))
        return True


class FrontMatter(SphinxPostTransform):
    """Put the abstract under the title, and then the contents and the rest of the introduction."""

    default_priority = 600  # before the introduction's sections are flattened
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        abstract = next(node for node in self.document.findall(nodes.section) if "abstract" in node["ids"])
        introduction = abstract.parent
        introduction.remove(abstract)
        _heading, *text = abstract.children
        front = [latex(r"\begin{titleabstract}"), *text, latex(r"\end{titleabstract}")]
        if chapters.uses_records():
            front.insert(-1, nodes.paragraph("", "", nodes.emphasis("", chapters.BANNER)))
        for section in [child for child in introduction.children if isinstance(child, nodes.section)]:
            heading, *text = section.children  # Jupyter Book would set these as bold lines, which a page can end on
            introduction.replace(section, [latex(rf"\section*{{{heading.astext()}}}"), *text])
        introduction[1:1] = [*front, latex(r"\contentsandintroduction")]  # after the page's own title


def _add_code_font(app: Sphinx, config: Config) -> None:
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
    config.latex_additional_files += [str(font) for font in fonts.glob("DejaVuSansMono*.ttf")]


def _fit_to_paper(app: Sphinx, notebook: NotebookNode) -> None:
    """Size the figures. Paper cannot fold, so it shows a solution's result, and leaves its code to the notebook."""
    if app.builder.format != "latex":
        return
    cells = []
    for cell in notebook.cells:
        if is_solution(cell):
            cells.append(new_markdown_cell(SOLUTION))
        if {"hide-cell", "hide-input"} & set(cell.metadata.get("tags", [])):
            cell.metadata.tags = ["remove-input"]
        cell.source = re.sub(r"\{source\}`([^`]+)`", r"`\1.py`", cell.source)  # the files are pages of the site alone
        if cell.cell_type == "code":
            cell.metadata.mystnb = cell.metadata.get("mystnb", {}) | {"image": IMAGE}
            for data in (output.get("data", {}) for output in cell.outputs):
                if "<caption>" not in data.get("text/html", ""):  # only tables are typeset, so a result shows its text
                    data.pop("text/html", None)
        cells.append(cell)
    notebook.cells = cells


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _add_code_font)
    app.connect("notebook-read", _fit_to_paper)
    for transform in (SvgToPdf, FrontMatter, TypesetTables):
        app.add_post_transform(transform)
