import io
import sys

import pytest

from deaths_alone.cli import main
from sirdlib import _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "delay", "is_shown"), [(Terminal, 0, True), (Terminal, 999, False), (io.StringIO, 0, False)]
)
def test_only_long_work_on_a_terminal_gets_a_bar(stream, delay, is_shown, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(_progress, "DELAY", delay)
    assert main(["forecast", "--example", "--out", str(tmp_path / "a.csv")]) == 0
    assert ("Forecasting: " in sys.stderr.getvalue()) == is_shown
