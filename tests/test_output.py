import pandas as pd
import pytest

from sirdlib.display import table
from sirdlib.output import atomic, csv_parts


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(RuntimeError), atomic(path) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


def test_formulas_become_text_and_numbers_stay_numbers():
    names = ["=1+1", "@x", "+a", "-b", " =c", "-6.0", "Paris"]
    lines = next(csv_parts([pd.DataFrame({"name": names, "value": -1.5})])).splitlines()[1:]
    assert [line.split(",")[0] for line in lines] == ["'=1+1", "'@x", "'+a", "'-b", "' =c", "-6.0", "Paris"]
    assert all(line.endswith(",-1.5") for line in lines)


def test_tables_escape_text_and_drop_negative_zeros():
    html = table(pd.DataFrame({"x": [-0.001]}, ["<b>"]), 1).content
    assert "&lt;b&gt;" in html
    assert "<td>0.0</td>" in html
