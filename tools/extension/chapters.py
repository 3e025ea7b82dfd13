"""Run the chapters side by side, and hand each page to Sphinx as a notebook that holds its outputs.

Without the data, or with ``SIRDLIB_RECORDED=1``, the recorded outputs stand in. With ``CI=true``, a lack of data
is an error, so that a lesser book is never published.
"""

import copy
import html
import json
import os
from functools import cache
from pathlib import PurePosixPath
from typing import Any

import nbformat
import vl_convert
from nbformat import NotebookNode
from sphinx.application import Sphinx

from sirdlib.data import sources
from sirdlib.display import vega
from sirdlib.errors import DataError, DataUnavailableError
from tools import glued, notebooks

BANNER = "This copy shows recorded outputs: it was built without running the chapters on the data."


@cache
def uses_records() -> bool:
    """Fetch whatever data are lacking. If that fails, say why."""
    if os.environ.get("SIRDLIB_RECORDED") == "1":
        return True
    try:
        sources.fetch_all()
    except DataUnavailableError as error:
        if os.environ.get("CI") == "true":
            raise SystemExit(f"{error}\nWith CI=true, the book is not built without its data.") from None
        print(f"{error}\nSo the book is built from the outputs in tests/recorded.")
        return True
    except DataError as error:
        raise SystemExit(str(error)) from None
    return False


@cache
def with_outputs() -> dict[str, NotebookNode]:
    """Every chapter, run once in this process, which may build both the PDF and the site."""
    names = notebooks.chapters()
    if uses_records():
        return {name: notebooks.with_recorded_outputs(name) for name in names}
    return dict(notebooks.execute_all(names))


def glued_number(page: str, name: str) -> str:
    """Return the text that a chapter glued under this name."""
    if name not in (numbers := glued.numbers_in(with_outputs()[page])):
        raise SystemExit(f"The prose quotes {name!r}, which book/{page}.md does not glue.")
    return numbers[name]


def _still(spec: dict[str, Any]) -> dict[str, str]:
    """The chart with its sliders where they start."""
    settings = "; ".join(f"{slider['bind']['name'].strip()} = {slider['value']:g}" for slider in spec["params"])
    titled = spec | {"title": {"text": settings, "fontWeight": "normal", "anchor": "start"}}
    return {"image/svg+xml": vl_convert.vegalite_to_svg(titled)}


def _live(spec: dict[str, Any]) -> dict[str, str]:
    """HTML for ``_static/book.js`` to draw."""
    attribute = html.escape(json.dumps(spec, separators=(",", ":")))
    return {"text/html": f'<div class="sliders" data-spec="{attribute}">{html.escape(spec["description"])}</div>'}


def _adapt(notebook: NotebookNode, *, on_paper: bool) -> None:
    for cell in notebooks.code_cells(notebook):
        for output in list(cell.outputs):
            data = output.get("data", {})
            if "<image" in data.get("image/svg+xml", ""):  # a map, whose dark shades must stay dark in dark mode
                cell.metadata.mystnb.image["classes"] = "true-colours"
            if spec := data.pop(vega.MIME_TYPE, None):
                data.update(_still(spec) if on_paper else _live(spec))
                if on_paper:
                    note = f"*{spec['description']} In the web edition and the notebook, this chart has sliders.*"
                    cell.outputs.append(nbformat.v4.new_output("display_data", {"text/markdown": note}))


def _run(app: Sphinx) -> None:
    with_outputs()


def _announce(app: Sphinx, config: Any) -> None:
    if uses_records():
        config.html_theme_options["announcement"] = BANNER


def _as_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    name = PurePosixPath(docname).name
    notebook = copy.deepcopy(with_outputs().get(name)) or notebooks.read(name)
    glued.write_out(notebook, name, glued_number)
    _adapt(notebook, on_paper=app.builder.format == "latex")
    app.emit("notebook-read", notebook)
    source[0] = nbformat.writes(notebook)


def setup(app: Sphinx) -> None:
    app.add_event("notebook-read")
    app.connect("config-inited", _announce)
    app.connect("builder-inited", _run)
    # A page whose text is unchanged may still have new outputs.
    app.connect("env-get-outdated", lambda app, env, *_: env.found_docs)
    app.connect("source-read", _as_notebook)
