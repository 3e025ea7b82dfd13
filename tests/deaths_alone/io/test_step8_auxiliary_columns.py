"""Infection fatality ratios from a file of their own."""

import pytest

from deaths_alone import ReadOptions
from deaths_alone.io.step8_auxiliary_columns import read_ifr
from sirdlib import InputError


def ratios(folder, header):
    (folder / "a.csv").write_text(f"date,{header},source\n2020-03-01,1%,a\n2020-04-01,0.005,b\n2020-05-01,0.004,b\n")
    return read_ifr(folder / "a.csv", ReadOptions()).tolist()


@pytest.mark.parametrize("header", ["ifr", "delta"])
def test_the_column_of_ratios_has_either_name(header, tmp_path):
    assert ratios(tmp_path, header) == [0.01, 0.005, 0.004]


def test_another_name_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"^ifr_file='a\.csv': .* infection fatality ratios, headed 'ifr'"):
        ratios(tmp_path, "share")
