"""The notebooks that readers get, the repository's address, the figures' files, TeX's checks and the citation."""

import io
import json
import re
import subprocess

import nbformat
import numpy as np
import pytest
import vl_convert
import yaml
from matplotlib.figure import Figure
from PIL import Image
from pybtex.database import parse_file

import sirdlib
from tools import contents, glued, notebooks, repository, standalone, svg, tex
from tools.contents import BOOK, ROOT
from tools.plain_markdown import Translator

PAGES = contents.pages()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebooks")
    assert standalone.write_notebooks(folder) == []
    return folder


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("{cite:t}`fvj2022` show", "Fernández-Villaverde and Jones (2022) show"),
        ("{{cite:t}}`johndrow2020`", "Johndrow et al. (2020)"),
        ("{cite:p}`nyt2021,hill2020`", "(The New York Times, 2021; Hill et al., 2020)"),
        ("rule {eq}`feedback`", "rule [(5.1)](05-simulation.ipynb)"),
        ("{doc}`the next\nchapter <simulation>`", "[the next\nchapter](05-simulation.ipynb)"),
        ("{doc}`model`", "*The model*"),
        ("{source}`sird/model`", "`sirdlib/sird/model.py`"),
    ],
)
def test_roles_become_words_and_links(myst, plain):
    assert Translator(PAGES, linked=["simulation"]).roles(myst, PAGES["atlas"]) == plain


def test_the_notebooks_sort_in_the_books_order_and_the_introduction_links_to_each(folder):
    names = sorted(path.name for path in folder.iterdir())
    assert [name[3:-6] for name in names] == [name for name in PAGES if name != "api"]
    table = nbformat.read(folder / names[0], as_version=4).cells[0].source.split("\n## ")[1]
    assert re.findall(r"\]\((.*)\)", table) == names[1:]


def test_no_notebook_holds_markup_that_only_the_book_knows(folder):
    for path in folder.iterdir():
        notebook = nbformat.read(path, as_version=4)
        texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
        for cell in notebooks.code_cells(notebook):
            compile(cell.source, path.name, "exec")
            texts += [output.get("data", {}).get("text/markdown", "") for output in cell.outputs]
            assert not re.search(r"\{[a-z:]+\}\}`", cell.source), path.name
        text = "\n".join(texts)
        assert not re.findall(r"\{[a-z:]+\}`.*|^(?::::|```\{|% |: |\$\$ \(|\(.*\)=$).*", text, re.MULTILINE), path.name
        assert all((folder / link).is_file() for link in re.findall(r"\]\(([^)]*\.ipynb)\)", text))


def test_a_notebook_has_its_numbers_written_out_and_shows_those_of_a_new_run(folder):
    cells = nbformat.read(folder / PAGES["hindsight"].notebook, as_version=4).cells
    revision = glued.numbers_in(notebooks.read_recorded("hindsight"))["revision"]
    assert any(f"move the estimate by {revision} on average" in cell.source for cell in cells)
    assert any("dict(" in cell.source and "revision=" in cell.source for cell in cells)
    assert [cell.metadata.tags for cell in cells if "tags" in cell.metadata] == [["parameters"]]


def test_a_notebook_is_replaced_only_if_the_book_has_changed_and_it_has_not(folder, tmp_path):
    names = ["01-model.ipynb", "02-inversion.ipynb", "03-data.ipynb"]
    edited, run, outdated = (nbformat.read(folder / name, as_version=4) for name in names)
    edited.cells[-1].source += "\nMy note."
    notebooks.code_cells(run)[0].execution_count = 99
    outdated.cells.pop()
    outdated.metadata.written_as = standalone._fingerprint(outdated)
    for notebook, name in zip([edited, run, outdated], names, strict=True):
        nbformat.write(notebook, tmp_path / name)
    (tmp_path / "04-estimation.ipynb").write_text("[]")
    before = [(tmp_path / name).read_bytes() for name in names[:2]]

    assert [path.name for path in standalone.write_notebooks(tmp_path)] == ["01-model.ipynb", "04-estimation.ipynb"]
    assert [(tmp_path / name).read_bytes() for name in names] == [*before, (folder / names[2]).read_bytes()]


@pytest.mark.parametrize(
    ("remote", "address"),
    [
        ("https://github.com/owner/name.git", "https://github.com/owner/name"),
        ("git@github.com:owner/name.git", "https://github.com/owner/name"),
        ("ssh://git@github.com/owner/my.name", "https://github.com/owner/my.name"),
        ("https://someone:secret@github.com/owner/name/", "https://github.com/owner/name"),
        ("git@gitlab.com:group/part/name.git", "https://gitlab.com/group/part/name"),
        ("https://github.com.example.org/owner/name", None),
        ("git@example.org:owner/name.git", None),
        ("/srv/github.com/owner/name", None),
        (None, None),
    ],
)
def test_only_a_public_remote_gives_an_address(tmp_path, monkeypatch, remote, address):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    if remote:
        subprocess.run(["git", "remote", "add", "origin", remote], cwd=tmp_path, check=True)
    found = repository.find(tmp_path)
    assert (found and found.source("README.md")) == (address and f"{address}/blob/HEAD/README.md")
    (tmp_path / "unpacked").mkdir()
    assert repository.find(tmp_path / "unpacked") is None


def test_binder_is_offered_only_where_it_can_reach():
    assert repository.Repository("https://github.example.org", "owner/name").binder("a.ipynb") is None
    assert "/v2/gl/group%2Fname/HEAD?" in repository.Repository("https://gitlab.com", "group/name").binder("a.ipynb")


def test_a_compacted_figure_looks_the_same():
    figure, file = Figure(figsize=(4, 3)), io.StringIO()
    ax = figure.subplots()
    ax.plot(np.random.default_rng(0).normal(size=200).cumsum(), "o--")
    ax.set(title="Deaths, −1.5 to 2", ylabel=r"$\mathcal{R}_e$")
    figure.savefig(file, format="svg")
    full = file.getvalue()[file.getvalue().index("<svg") :]
    before, after = (
        np.array(Image.open(io.BytesIO(vl_convert.svg_to_png(text))), int) for text in (full, svg.compact(full))
    )
    assert np.abs(before - after).mean() < 0.1 and len(svg.compact(full)) < len(full)


def test_without_tex_the_pdf_names_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match=r"(?s)lacks latexmk.*apt-get install.*texlive-xetex"):
        tex.require()


def test_what_tex_only_logs_is_a_fault():
    lost = ["Missing character: There is no ✗ in font FreeSerif!", r"Overfull \hbox (64.2pt too wide) in paragraph"]
    assert (
        tex.faults("\n".join([*lost, r"Overfull \hbox (1.5pt too wide)", r"Underfull \hbox (badness 10000)"])) == lost
    )


def test_the_citation_agrees_with_the_project_and_the_bibliography():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    version = sirdlib.__version__
    assert citation["version"] == version and f"*{citation['title']}*. Version {version}." in PAGES["intro"].text
    works = parse_file(BOOK / "references.bib").entries
    for cited, key in zip(citation["references"], ["fvj2022", "fvj2020", "johndrow2020", "heritage2020"], strict=True):
        assert cited["title"] == re.sub("[{}]", "", works[key].fields["title"])
        authors = [f"{author['family-names']}, {author['given-names']}" for author in cited["authors"]]
        assert authors == list(map(str, works[key].persons["author"]))


def test_binder_and_the_dev_container_use_a_python_that_the_project_is_pinned_for():
    (pinned,) = re.findall(r"--python-version (\S+)", (ROOT / "Makefile").read_text(encoding="utf-8"))
    container = json.loads((ROOT / ".devcontainer/devcontainer.json").read_text(encoding="utf-8"))
    assert (ROOT / ".binder/runtime.txt").read_text(encoding="utf-8") == f"python-{pinned}\n"
    assert container["image"].startswith(f"python:{pinned}-")
