"""nbval passes any notebook that has no outputs, and knows nothing of the chapters. These close the gaps."""

import ast
import re

import pytest

from sirdlib._released import ALIASES
from sirdlib.studies.reproduction import STUDIES
from tests.helpers import same_within_monte_carlo_error, split_figures
from tools import glued, notebooks
from tools.notebooks import BOOK, RECORDED, ROOT, as_recorded, chapters, code_cells, execute, read, read_recorded


def test_every_chapter_is_recorded_within_the_size_limit():
    files = sorted(RECORDED.iterdir())
    assert sorted(file.stem for file in files) == chapters()
    assert sum(file.stat().st_size for file in files) < 10e6


@pytest.mark.parametrize("chapter", chapters())
def test_the_record_holds_the_chapters_code_and_its_outputs(chapter):
    cells, recorded = code_cells(read(chapter)), read_recorded(chapter).cells
    assert [(c.source, c.metadata.get("tags", [])) for c in cells] == [(c.source, c.metadata.tags) for c in recorded]
    assert [cell.execution_count for cell in recorded] == list(range(1, len(cells) + 1))
    assert "nbval" not in "".join(cell.source + str(cell.metadata) for cell in cells).lower()
    for cell, record in zip(cells, recorded, strict=True):
        figures = sum("image/svg+xml" in output.get("data", {}) for output in record.outputs)
        look = cell.metadata.get("mystnb", {})
        assert figures == ("figure" in look) == len(split_figures(record.outputs)[0]), cell.source
        if figures:
            assert look["figure"]["caption"] and look["image"]["alt"]
        if re.search(r"^(say\(|table\(|scores\.|vega\.|results\()", cell.source, re.MULTILINE):
            assert record.outputs, cell.source


def test_recording_twice_gives_the_same_bytes():
    first, second = (as_recorded(execute("inversion", notebooks.Kernels())) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("text", "same"),
    [("R is 3.15 in 1,010", True), ("R is 3.40 in 1,000", False), ("R was 3.10 in 1,000", False)],
)
def test_sampled_outputs_may_differ_only_by_a_little(text, same):
    recorded = [{"data": {"text/markdown": "R is 3.10 in 1,000"}}]
    assert same_within_monte_carlo_error([{"data": {"text/markdown": text}}], recorded) == same


def test_the_readmes_figures_are_the_recorded_ones():
    def shown(chapter):
        outputs = (output.get("data", {}) for cell in read_recorded(chapter).cells for output in cell.outputs)
        return " ".join(re.sub("<[^>]*>", " ", "".join(data.get("text/html", "") for data in outputs)).split())

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    scores, later = (glued.numbers_in(read_recorded(chapter)) for chapter in ("scorecard", "hindsight"))
    for study in STUDIES:
        assert " | ".join(scores[f"{study}_{name}"] for name in ("distinct", "common", "guess")) in readme
    error, covers = re.search(r"Renewal \d+ (\S+) (\d+)", shown("robust")).groups()
    (earlier,) = re.search(r"12th death \d+ (\S+)", shown("robust")).groups()
    sird_error, sird_covers = re.search(r"Robust \d+ (\S+) (\d+)", shown("robust")).groups()
    lag, paper_lag = re.search(r"no lag Renewal (\S+) .* The paper's (\S+)", shown("robust")).groups()
    ours, led, ensemble, paper = (
        re.search(rf"{name} (\d\S+)", shown("how-well"))[1]
        for name in ("Ours", "Ours, with cases", "COVIDhub-ensemble", "Paper, α = 0.05")
    )
    for text in [
        "by {revision} on average, where a constant would miss by {guess_error}".format(**later),
        "for {infections_a_death} in early 2022".format(**later),
        "survey is {r_error}, and a constant's {constant_error}".format(**later),
        "on only {held} of days".format(**later),
        f"is {error} once 12 people have died ({earlier} counting",
        f"covers {covers}%",
        f"{sird_error} and {sird_covers}%",
        f"lag of {lag} days. The paper's method is {paper_lag} days late",
        f"{ours} of the baseline from deaths alone, and {led} with cases",
        f"ensemble scores {ensemble}, and the paper's projection {paper}",
    ]:
        assert text in " ".join(readme.split())


@pytest.mark.parametrize("chapter", chapters())
def test_every_table_has_a_caption_and_no_output_is_a_bare_truth(chapter):
    for cell in read_recorded(chapter).cells:
        for data in (output.get("data", {}) for output in cell.outputs):
            assert "<table" not in data.get("text/html", "") or "<caption>" in data["text/html"], cell.source
            assert not re.search(r"^\(?(np\.)?(True|False)|True\)$", data.get("text/plain", "")), cell.source


@pytest.mark.parametrize("page", sorted(BOOK.glob("*.md")), ids=lambda page: page.stem)
def test_written_tables_have_captions_and_each_exercise_a_folded_solution(page):
    text = page.read_text(encoding="utf-8")
    assert len(re.findall(r"^\|[-:| ]+\|$", text, re.MULTILINE)) == text.count("{table} ")
    exercises = text.count("**Exercise ")
    assert exercises == text.count('code_prompt_show: "Show the solution"')
    assert exercises in ((2, 3) if "## The answer" in text else (0,))


OF_THE_2022_PAPER = ["model", "inversion", "data", "estimation", "simulation", "aggregation", "herd-immunity"]


@pytest.mark.parametrize("chapter", [*OF_THE_2022_PAPER, "bayesian", "comparison", "april", "heritage", "scorecard"])
def test_a_chapter_that_reproduces_a_paper_uses_only_sirdlib(chapter):
    code = "\n".join(cell.source for cell in notebooks.code_cells(notebooks.read(chapter)))
    for module, names in re.findall(r"from (sirdlib[\w.]*) import (.*)", code):
        code += "".join(f"\n{module}.{name.strip()}" for name in names.split(","))
    moved = [path for path, target in ALIASES.items() if target.startswith("deaths_alone")]
    assert not [path for path in ["deaths_alone", *moved] if re.search(rf"{re.escape(path)}\b", code)]


IN_THE_FORM = [name for name in chapters() if "[parameters]" in (BOOK / f"{name}.md").read_text("utf-8")]


def names_in(cell, kind):
    nodes = list(ast.walk(ast.parse(cell.source)))
    names = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, kind)}
    if kind is ast.Store:
        names |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        names |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
        names |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    return names


@pytest.mark.parametrize("chapter", IN_THE_FORM)
def test_a_chapter_with_parameters_has_the_form(chapter):
    cells = code_cells(read(chapter))
    (parameters,) = (cell for cell in cells if "parameters" in cell.metadata.get("tags", []))
    assert all(isinstance(line, ast.Assign) for line in ast.parse(parameters.source).body)
    used = set().union(*(names_in(cell, ast.Load) for cell in cells))
    assert names_in(parameters, ast.Store) <= used and "say" not in used
    assert not any(re.search(r"^\s*assert ", cell.source, re.MULTILINE) for cell in cells)
    assert (ROOT / "tests" / "claims" / f"test_{chapter.replace('-', '_')}.py").is_file()

    folded = set()  # the names that were last set out of sight
    for cell in cells:
        if {"hide-input", "hide-cell", "remove-input", "remove-cell"} & set(cell.metadata.get("tags", [])):
            folded |= names_in(cell, ast.Store)
        else:
            folded -= names_in(cell, ast.Store)
            assert not folded & names_in(cell, ast.Load), cell.source


def test_the_glued_numbers_are_those_that_the_prose_quotes():
    texts = {page.stem: page.read_text("utf-8") for page in BOOK.glob("*.md")}
    quoted = {(other or page, name) for page, text in texts.items() for other, name in glued.ROLE.findall(text)}
    assert quoted == {(page, name) for page in chapters() for name in glued.numbers_in(read_recorded(page))}
    for cell in (cell for page in chapters() for cell in code_cells(read(page)) if "glue(" in cell.source):
        assert glued.only_glues(cell) and len(ast.parse(cell.source).body) == 1, cell.source
