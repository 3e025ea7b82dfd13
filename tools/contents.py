"""The book's pages in order, with the numbers that the site gives to chapters, equations and figures."""

import re
from dataclasses import dataclass
from pathlib import Path

import yaml
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[1]
BOOK = ROOT / "book"
EQUATION_LABEL = re.compile(r"^\$\$ \(([\w-]+)\)$", re.MULTILINE)
FIGURE_LABEL = re.compile(r"^ +name: (fig-[\w-]+)$", re.MULTILINE)
SECTION_LABEL = re.compile(r"^\(([\w-]+)\)=$", re.MULTILINE)


@dataclass(frozen=True)
class Page:
    """``position`` counts from the introduction, at 0. In a numbered part it is also the chapter's number."""

    name: str
    position: int
    part: str
    numbered: bool
    text: str

    @property
    def title(self) -> str:
        return next(line.removeprefix("# ") for line in self.text.splitlines() if line.startswith("# "))

    @property
    def has_code(self) -> bool:
        return "{code-cell}" in self.text

    @property
    def notebook(self) -> str:
        """The name of its notebook, which sorts in the book's order."""
        return f"{self.position:02d}-{self.name}.ipynb"

    def numbers(self, kind: re.Pattern[str]) -> dict[str, str]:
        """Such as "5.1" for each label of this kind."""
        prefix = f"{self.position}." if self.numbered else ""
        return {label: f"{prefix}{count}" for count, label in enumerate(kind.findall(self.text), start=1)}


def is_solution(cell: NotebookNode) -> bool:
    """Long tables are folded away too, so only its prompt tells an exercise's solution."""
    return cell.metadata.get("mystnb", {}).get("code_prompt_show") == "Show the solution"


def pages() -> dict[str, Page]:
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    entries = [(toc["root"], "", False)]
    for part in toc["parts"]:
        entries += [(chapter["file"], part["caption"], "numbered" in part) for chapter in part["chapters"]]
    found = {}
    for position, (file, caption, numbered) in enumerate(entries):
        path = ROOT / f"{file}.md"
        found[path.stem] = Page(path.stem, position, caption, numbered, path.read_text(encoding="utf-8"))
    return found
