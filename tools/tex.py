"""Run TeX, and refuse a PDF that has silently lost something.

As a script, it prints the Debian packages to install, or nothing if TeX is ready.
"""

import re
import shutil
import subprocess
from pathlib import Path

PROGRAMS = ["latexmk", "xelatex", "kpsewhich"]
# One file from each Debian package that a bare XeTeX lacks.
FILES = ["unicode-math.sty", "newunicodechar.sty", "pgfplots.sty", "rsfs10.pfb", "FreeSerif.otf"]
DEBIAN = "latexmk texlive-xetex texlive-latex-extra texlive-fonts-recommended fonts-freefont-otf tex-gyre"
# TeX only mentions these in its log.
LOSSES = re.compile(
    r"^(?:Missing character|LaTeX Warning: (?:Reference|Citation|Hyper reference|Float too large)).*", re.M
)
OVERFLOW = re.compile(r"^Overfull \\[hv]box \(([\d.]+)pt.*", re.MULTILINE)
LARGEST_OVERFLOW = 20  # points into the margin


def _lacking() -> list[str]:
    programs = [program for program in PROGRAMS if not shutil.which(program)]
    return programs or [file for file in FILES if subprocess.run(["kpsewhich", file], capture_output=True).returncode]


def require() -> None:
    if lacking := _lacking():
        raise SystemExit(
            f"The PDF needs TeX, and this machine lacks {', '.join(lacking)}. On Debian or Ubuntu:\n\n"
            f"    sudo apt-get install --no-install-recommends {DEBIAN}\n\n"
            "Elsewhere, install the whole of TeX Live or MacTeX. `make book` needs none of this."
        )


def faults(log: str) -> list[str]:
    overflows = [found[0] for found in OVERFLOW.finditer(log) if float(found[1]) > LARGEST_OVERFLOW]
    return list(dict.fromkeys(LOSSES.findall(log) + overflows))


def typeset(pdf: Path) -> Path:
    """Make ``pdf`` from the LaTeX file of the same name."""
    command = [
        "latexmk",
        "-norc",
        "-xelatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        pdf.with_suffix(".tex").name,
    ]
    done = subprocess.run(command, cwd=pdf.parent, capture_output=True, text=True, errors="replace")
    log = pdf.with_suffix(".log")
    if done.returncode:
        raise SystemExit(f"{done.stdout[-2000:]}\nTeX failed; see {log}.")
    if found := faults(log.read_text(encoding="utf-8", errors="replace")):
        raise SystemExit("\n".join([*found, f"The PDF would lack or overrun something; see {log}."]))
    return pdf


if __name__ == "__main__":
    print(DEBIAN if _lacking() else "")
