import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from deaths_alone._output import csv_parts, write_all
from sirdlib import InputError
from sirdlib._files import atomic
from sirdlib.display import table


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(RuntimeError), atomic(path) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.parametrize("locked", ["a", "c", "d"])
def test_a_file_that_cannot_be_replaced_leaves_them_all_as_they_were(locked, tmp_path, monkeypatch):
    for name in "acd":
        (tmp_path / name).write_text(f"old {name}")
    replace = Path.replace

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "replace", lambda path, to: refuse() if to.name == locked else replace(path, to))
    with pytest.raises(PermissionError, match=f"{locked}. Close it"):
        write_all({tmp_path / name: ["new"] for name in "abcd"})
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {name: f"old {name}" for name in "acd"}


def test_a_failed_clean_up_does_not_hide_the_advice(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(Path, "unlink", refuse)
    with pytest.raises(PermissionError, match="Close it"):
        write_all({tmp_path / "a": ["new"]})


def test_the_scratch_files_of_a_killed_run_are_swept_up_and_no_others(tmp_path):
    abandoned, in_use, users_own = (tmp_path / f".a[1].csv.{end}" for end in ("0" * 32, "1" * 32, "bak"))
    for path in (abandoned, in_use, users_own):
        path.touch()
    for path in (abandoned, users_own):
        os.utime(path, (0, 0))
    write_all({tmp_path / "a[1].csv": ["new"]})
    assert set(tmp_path.iterdir()) == {tmp_path / "a[1].csv", in_use, users_own}


@pytest.mark.skipif(os.name != "posix", reason="needs links and POSIX modes")
def test_a_link_is_written_through_and_the_file_keeps_its_mode(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    write_all({link: ["new"]})
    assert link.is_symlink() and real.read_text() == "new" and real.stat().st_mode & 0o777 == 0o600
    assert len(list(tmp_path.iterdir())) == 2
    with pytest.raises(InputError, match="replace the input"):
        write_all({link: ["newer"]}, source=real)
    with pytest.raises(InputError, match="links to one file"):
        write_all({link: ["one"], real: ["other"]})


def test_formulas_become_text_and_numbers_stay_numbers():
    names = ["=1+1", "@x", "+a", "-b", " =c", "-6.0", "Paris"]
    lines = next(csv_parts([pd.DataFrame({"name": names, "value": -1.5})])).splitlines()[1:]
    assert [line.split(",")[0] for line in lines] == ["'=1+1", "'@x", "'+a", "'-b", "' =c", "-6.0", "Paris"]
    assert all(line.endswith(",-1.5") for line in lines)


def test_several_tables_make_one_file_with_one_header():
    numbers = [1 / 3, np.nan, -np.inf, 1e-12, 12345678901.0]
    frame = pd.DataFrame({"a,b": list('x,"yz'), "date": pd.date_range("2020-03-01", periods=5), "value": numbers})
    expected = pd.concat([frame, frame]).to_csv(index=False, lineterminator="\n", float_format="%.10g")
    assert "".join(csv_parts([frame[:0], frame, frame])) == expected


def test_tables_escape_text_and_drop_negative_zeros():
    html = table(pd.DataFrame({"x": [-0.001]}, ["<b>"]), 1).content
    assert "&lt;b&gt;" in html
    assert "<td>0.0</td>" in html
