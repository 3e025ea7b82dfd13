"""A wrong argument is named, and an unusual one that makes sense is taken."""

import numpy as np
import pandas as pd
import pytest

from deaths_alone import read_deaths
from sirdlib import InputError
from tests.deaths_alone.io.test_surveillance import DATES, NEW, total

TABLE = pd.DataFrame({"date": DATES, "region": 7, "deaths": NEW})
WRONG = {
    "cumulative": ["yes", "False", 2, [True]],
    "sum": ["no"],
    "line_list": [np.array([True, False])],
    "rolling": [7.5, "7", [7], 0],
    "population": [[1e6], np.array([1e6, 2e6]), "many", {"7": "many"}, {"7": [1e6]}, {"7": -1}],
    "location": [["7", "8"]],
    "deaths_column": [5, ["deaths"]],
    "date_column": [0],
    "ifr_column": [["ifr"]],
    "date_format": [5],
    "encoding": [1252],
    "sheet": [["a"]],
    "missing": [None],
    "where": ["region=7"],
    "weeks": [np.array(["iso", "cdc"])],
    "century": ["1900", np.array([1900, 2000])],
}


@pytest.mark.parametrize(("keyword", "value"), [(key, value) for key in WRONG for value in WRONG[key]], ids=str)
def test_a_wrong_argument_is_named(keyword, value):
    with pytest.raises(InputError, match=keyword):
        read_deaths(TABLE, **{keyword: value})


@pytest.mark.parametrize(
    "options",
    [
        {"cumulative": 0},
        {"cumulative": np.False_},
        {"sum": None},
        {"rolling": 1.0},
        {"location": 7},
        {"location": ["7"]},
        {"missing": np.int64(-1)},
        {"population": "1e6"},
        {"population": {"7": "1e6", "8": None}},
        {"population": pd.Series({"7": 10**6})},
    ],
    ids=str,
)
def test_an_unusual_argument_is_taken(options):
    assert total(read_deaths(TABLE, **options)) == NEW.sum()


def test_a_frames_headers_may_be_numbers():
    assert total(read_deaths(pd.DataFrame({"date": DATES, "sex": "F", 2020: NEW}), deaths_column=2020)) == NEW.sum()
