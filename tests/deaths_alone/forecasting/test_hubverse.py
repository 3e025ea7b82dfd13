"""The forecast's file, as a hubverse hub would take it."""

import json

import hubdata
import pandas as pd
import pytest

import deaths_alone
from deaths_alone.cli import main
from deaths_alone.forecasting.hubverse import LEVELS
from sirdlib import InputError
from tests.helpers import AWKWARD

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
SAMPLE = AWKWARD / "codes_and_names.csv"


def hub_in(folder, tasks):
    """A hub's two files of settings, with these values allowed for its tasks."""
    task = {
        "task_ids": {name: {"required": None, "optional": values} for name, values in tasks.items()},
        "output_type": {"quantile": {"output_type_id": {"required": LEVELS.tolist()}, "value": {"type": "double"}}},
    }
    (folder / "hub-config").mkdir()
    (folder / "hub-config/admin.json").write_text(json.dumps({"file_format": ["csv"]}))
    (folder / "hub-config/tasks.json").write_text(json.dumps({"rounds": [{"model_tasks": [task]}]}))
    return hubdata.connect_hub(folder)


def test_hubdata_reads_the_file_back_with_the_hubs_own_values(tmp_path):
    saturdays = ["2021-01-02", "2021-01-09", "2021-01-16", "2021-01-23"]
    tasks = {
        "reference_date": saturdays[:1],
        "target": ["wk inc covid death"],
        "horizon": [0, 1, 2, 3],
        "target_end_date": saturdays,
        "location": ["01", "06", "US"],
    }
    out = tmp_path / "model-output/sirdlib-trend/2021-01-02-sirdlib-trend.csv"
    flags = ["--reference-date", "2021-01-02", "--first-horizon", "0", "--code-column", "location"]
    assert main(["forecast", str(SAMPLE), *flags, "--target", "wk inc covid death", "--out", str(out)]) == 0
    table = hub_in(tmp_path, tasks).to_table().to_pandas()
    for name, values in tasks.items():
        assert sorted(map(str, table[name].unique())) == list(map(str, values))
    assert len(table) == 3 * 4 * 23 and table.output_type_id[:23].tolist() == LEVELS.tolist()
    assert table.value.tolist() == deaths_alone.forecast(SAMPLE).hubverse().value.tolist()


def test_the_defaults_keep_names_and_horizons_from_one():
    table = deaths_alone.forecast(SAMPLE).hubverse()
    assert set(table.location) == {"Alpha", "Beta", "US"} and set(table.horizon) == {1, 2, 3, 4}
    assert set(table.target) == {"wk inc death"} and set(table.reference_date) == {pd.Timestamp("2020-12-26")}


def test_a_later_reference_date_is_further_ahead_and_less_sure():
    usual, later = (deaths_alone.forecast(SAMPLE, reference_date=day).quantiles for day in (None, "2021-01-02"))
    assert later.index[0][1] == pd.Timestamp("2021-01-09")
    pd.testing.assert_series_equal(later[0.5]["Alpha"][:3], usual[0.5]["Alpha"][1:], rtol=0.1)
    assert (later[0.975] / later[0.5]).iloc[0] > (usual[0.975] / usual[0.5]).iloc[0]


def test_codes_may_be_given_by_name():
    assert set(deaths_alone.forecast(SAMPLE, codes={"Alpha": "A", "Beta": 6, "US": "US"}).hubverse().location) == {
        "A",
        "6",
        "US",
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference_date": "2020-12-28"}, "is a Monday, between 2020-12-26 and 2021-01-02"),
        ({"reference_date": "2021-03-06"}, "over four weeks before"),
        ({"reference_date": "2019-01-05"}, "after the reference date"),
        ({"first_horizon": 2}, "0 or 1"),
        ({"target": " "}, "needs a name"),
        ({"codes": {"Alpha": "01"}}, "no code for 'Beta'"),
        ({"codes": {"Alpha": "01", "Beta": "01", "US": "US"}}, "share the code '01'"),
        ({"code_column": "deaths"}, "Alpha has several codes"),
    ],
)
def test_what_a_hub_would_refuse_is_refused_first(options, message):
    with pytest.raises(InputError, match=message):
        deaths_alone.forecast(SAMPLE, **options)
