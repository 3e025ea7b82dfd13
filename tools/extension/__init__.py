"""The book's own Sphinx extension. ``_config.yml`` loads it, so every way of building gives the same book."""

from sphinx.application import Sphinx

from tools.extension import buttons, chapters, citations, pdf, site, source_links, table_captions


def setup(app: Sphinx) -> dict[str, bool]:
    for part in (chapters, site, buttons, citations, source_links, table_captions, pdf):
        part.setup(app)
    return {"parallel_read_safe": True}
