"""Build the site in ``_build/html``, with warnings as errors: ``python -m tools.book [--pdf] [--recorded]``.

This is ``jupyter-book build .``, except that the site is replaced only by a build that succeeds.
"""

import argparse
import gc
import os
import shutil
import signal
from pathlib import Path

from jupyter_book.sphinx import build_sphinx

from deaths_alone.cli import BY_SIGNAL, OBJECTS_BETWEEN_COLLECTIONS
from tools import tex
from tools.contents import ROOT
from tools.extension import chapters
from tools.extension.pdf import PDF


def _sphinx(builder: str, folder: Path) -> None:
    failed = build_sphinx(
        ROOT,
        folder,
        noconfig=True,
        path_config=ROOT / "_config.yml",
        confoverrides={"external_toc_path": str(ROOT / "_toc.yml"), "latex_individualpages": False},
        builder=builder,
        freshenv=True,
        warningiserror=True,
        keep_going=True,
        quiet=True,
    )
    if isinstance(failed, KeyboardInterrupt):  # which Jupyter Book returns like any error
        raise failed
    if failed:
        raise SystemExit("The book has warnings or errors; see above.")


def build(out: Path, *, pdf: bool) -> None:
    """Build into ``out/html``. An earlier PDF or atlas is kept if this build does not make one."""
    if pdf:
        tex.require()
    draft, site = out / "draft", out / "html"
    shutil.rmtree(draft, ignore_errors=True)
    (draft / "html").mkdir(parents=True)
    if pdf:
        _sphinx("latex", draft / "latex")
        shutil.copy(tex.typeset(draft / "latex" / PDF), draft / "html")
    elif (site / PDF).is_file():
        shutil.copy(site / PDF, draft / "html")
    if chapters.uses_records() and (site / "atlas").is_dir():
        shutil.copytree(site / "atlas", draft / "html" / "atlas")
    _sphinx("html", draft / "html")
    shutil.rmtree(site, ignore_errors=True)
    (draft / "html").rename(site)
    shutil.rmtree(draft)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pdf", action="store_true", help="also typeset the book, which needs TeX")
    parser.add_argument("--recorded", action="store_true", help="use the recorded outputs; run nothing")
    parser.add_argument("--out", type=Path, default=ROOT / "_build")
    arguments = parser.parse_args()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # or Sphinx's documents are searched for garbage again and again
    if arguments.recorded:
        os.environ["SIRDLIB_RECORDED"] = "1"
    try:
        build(arguments.out.resolve(), pdf=arguments.pdf)
    except KeyboardInterrupt:
        raise SystemExit(BY_SIGNAL + signal.SIGINT) from None
    print("Open", arguments.out / "html" / (PDF if arguments.pdf else "index.html"))
    if chapters.uses_records():
        print(chapters.BANNER)


if __name__ == "__main__":
    main()
