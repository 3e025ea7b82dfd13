"""Number the tables that code cells show, in one sequence with those written in Markdown."""

import html
import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

_CAPTION = re.compile(r"<caption>(.*?)</caption>", re.DOTALL)


class captioned_table(nodes.General, nodes.Element):
    """A caption, and the HTML of its table."""


class LiftCaptions(SphinxTransform):
    """Move each caption out of its table's HTML, to where Sphinx can number it."""

    default_priority = 200  # before numbered things are given their ids

    def apply(self, **_: Any) -> None:
        for raw in list(self.document.findall(nodes.raw)):
            if found := _CAPTION.search(raw.astext()):
                table = nodes.raw("", _CAPTION.sub("", raw.astext()), **raw.attributes)
                raw.parent.replace(raw, captioned_table("", nodes.caption("", html.unescape(found[1])), table))


def _open(translator: Any, node: captioned_table) -> None:
    translator.body.append(translator.starttag(node, "div", CLASS="captioned-table"))


def _close(translator: Any, _: captioned_table) -> None:
    translator.body.append("</div>\n")


def setup(app: Sphinx) -> None:
    app.add_enumerable_node(captioned_table, "table", html=(_open, _close))
    app.add_transform(LiftCaptions)
