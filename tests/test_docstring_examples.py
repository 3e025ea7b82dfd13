"""Each main call has an example, and every example gives what it shows."""

import doctest
import inspect

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import deaths_alone
import sirdlib
from sirdlib import heritage, johndrow

MAIN_CALLS = [
    *(sirdlib, sirdlib.Deaths.of, sirdlib.simulate, sirdlib.invert, sirdlib.project),
    *(sirdlib.fit_decay, johndrow.fit, heritage.outcomes),
    *(deaths_alone, deaths_alone.estimate, deaths_alone.forecast, deaths_alone.read_deaths, deaths_alone.estimate_rt),
]


@pytest.mark.parametrize("call", MAIN_CALLS, ids=lambda call: call.__name__)
@pytest.mark.filterwarnings("ignore:Simulated epidemic.*backlog")
def test_example(call):
    names = {"np": np, "pd": pd, "sirdlib": sirdlib, "deaths_alone": deaths_alone}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(call), names, call.__name__, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    plt.close("all")
    assert tried and not failed
