"""Numbers and dates as people write them."""

import numpy as np
import pytest

from deaths_alone.io._parsing import parse_dates, parse_numbers


@pytest.mark.parametrize(
    ("texts", "likely", "expected"),
    [
        (["987", "1.234"], ".", [987, 1234]),
        (["987", "1,234"], ",", [987, 1234]),
        (["0.125", "1.234"], ",", [0.125, 1.234]),
        (["1.234", "2.345"], ",", [1234, 2345]),
        (["1.234", "2.345"], ".", [1.234, 2.345]),
        (["12,0", "1.234,0"], ".", [12, 1234]),
        (["1.2E+03", "１２", "12,34,567", "−3"], ".", [1200, 12, 1234567, -3]),
        (["n/a", "<5", "#DIV/0!", "1,2,3"], ".", [np.nan, np.inf, np.inf, np.inf]),
    ],
)
def test_numbers(texts, likely, expected):
    np.testing.assert_array_equal(parse_numbers(texts, None, likely), expected)


@pytest.mark.parametrize(
    "text",
    [
        "15. März 2020",
        "15 mars 2020",
        "Sunday, March 15, 2020",
        "2020年3月15日",
        "2020-W11",
        "43905",
        "X3.15.20",
        "20,200,315",
        "2.0200315E+07",
    ],
)
def test_dates(text):
    assert parse_dates([text], None)[0] == np.datetime64("2020-03-15")
