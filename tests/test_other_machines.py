"""Other shells, other Pythons and other places for the browser."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from deaths_alone import _flags
from tests.helpers import find_browser

ARGUMENTS = ["sex=all", "*", "age group=0 to 9", "%d/%m/%Y", "Côte d'Ivoire", "cost $5", 'say "no"', "a`b`!", "a&b"]


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_a_suggested_argument_reaches_the_program_as_it_is():
    line = " ".join(map(_flags.quoted, ARGUMENTS))
    echoed = subprocess.run(["sh", "-c", f"printf '%s\\n' {line}"], capture_output=True, encoding="utf-8", check=True)
    assert echoed.stdout.splitlines() == ARGUMENTS


def test_windows_is_never_given_single_quotes(monkeypatch):
    monkeypatch.setattr(_flags, "os", SimpleNamespace(name="nt"))
    assert [_flags.quoted(text) for text in ("*", "a$&b", 'say "no"')] == ['"*"', '"a$&b"', r'"say \"no\""']


def test_the_browser_is_found_where_windows_keeps_it(tmp_path, monkeypatch):
    chrome = tmp_path / "Google/Chrome/Application/chrome.exe"
    chrome.parent.mkdir(parents=True)
    chrome.touch(0o755)
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path))
    monkeypatch.setattr(
        shutil, "which", lambda name: name if name.startswith(str(tmp_path)) and Path(name).exists() else None
    )
    assert find_browser() == str(chrome)


@pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="the Makefile needs POSIX and make")
def test_make_refuses_an_old_python_and_then_takes_a_newer_one(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "Makefile", tmp_path)
    for name in ("requirements.txt", "pyproject.toml"):
        (tmp_path / name).touch()
    old = tmp_path / "old-python"
    old.write_text('#!/bin/sh\ncase "$2" in *platform*) echo 3.9.18;; *) exit 1;; esac\n')
    old.chmod(0o755)

    def make(*arguments):
        return subprocess.run(["make", "lint", *arguments], cwd=tmp_path, capture_output=True, text=True)

    refused = make(f"PYTHON={old}")
    assert refused.returncode and "3.11 or later is needed" in refused.stdout and "is 3.9.18" in refused.stdout
    assert not (tmp_path / ".venv").exists()

    (tmp_path / ".venv").mkdir()
    for stamp in (".made", ".made-3.9.18", ".installed"):
        (tmp_path / ".venv" / stamp).touch()
    assert "venv --clear" in make("--dry-run", f"PYTHON={sys.executable}").stdout
