"""Mend the links from the source's pages back to the API page.

Sphinx assumes that one prefix serves all of a module's names. Here ``simulate`` is documented as
``sirdlib.simulate``, and ``step``, from the same file, as ``sirdlib.sird.model.step``.
"""

import re
from typing import Any

from sphinx.application import Sphinx

_BACK_LINK = re.compile(r'(<div class="viewcode-block" id="([^"]+)">\s*<a class="viewcode-back" href="[^"#]*#)([^"]+)')


def _mend(app: Sphinx, page: str, _template: str, context: dict[str, Any], _tree: object) -> None:
    if not page.startswith("_modules/"):
        return
    module = page.removeprefix("_modules/").replace("/", ".")
    documented = app.env.domaindata["py"]["objects"]

    def with_true_anchor(link: re.Match[str]) -> str:
        start, name, anchor = link.groups()
        found = documented.get(f"{module}.{name}")
        return start + (found.node_id if found else anchor)

    context["body"] = _BACK_LINK.sub(with_true_anchor, context["body"])


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _mend)
