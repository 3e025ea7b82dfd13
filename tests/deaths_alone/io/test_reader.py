"""Files as people have them. The fixtures imitate publishers' forms with simulated counts."""

import codecs

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from deaths_alone import read_deaths
from deaths_alone.io import step1_formats, step4_entries
from sirdlib import InputError
from tests.helpers import PUBLISHERS

DATES = pd.date_range("2020-03-01", periods=60)
NEW = np.random.default_rng(0).poisson(80, 60)
TOTALS = NEW.cumsum()
PLAIN = pd.DataFrame({"date": DATES, "deaths": TOTALS})
TWO = pd.concat([PLAIN.assign(region="Zürich"), PLAIN.assign(region="Genève", deaths=2 * TOTALS)])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_deaths(tmp_path / "file", **options).deaths

    return read


def is_reference(deaths, place=None):
    totals = deaths.cumulative[place or deaths.place]
    return totals.index.equals(DATES) and totals.tolist() == TOTALS.tolist()


@given(
    separator=st.sampled_from(",;\t|"),
    date_format=st.sampled_from(
        [
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%y",
            "%Y%m%d",
            "%b %d, %Y",
            "%d-%b-%y",
            "%y/%m/%d",
            "%Y-%m-%dT23:00:00-05:00",
        ]
    ),
    grouping=st.sampled_from(["", ",", ".", " ", "\u00a0", "'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Deaths by day\n\n", "Exported,2020-06-01\nSource: a registry\n"]),
    footer=st.sampled_from(["", "\nProvisional figures"]),
    cumulative=st.booleans(),
    seed=st.integers(0, 99),
)
def test_any_ordinary_way_of_saving_reads_the_same(
    tmp_path_factory, separator, date_format, grouping, encoding, newline, title, footer, cumulative, seed
):
    counts = TWO.deaths if cumulative else np.r_[NEW, 2 * NEW]
    table = TWO.assign(date=TWO.date.dt.strftime(date_format), deaths=[f"{n:,}".replace(",", grouping) for n in counts])
    table = table.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    text = title.replace(",", separator) + table.to_csv(index=False, sep=separator, lineterminator="\n") + footer
    path = tmp_path_factory.mktemp("saved") / "deaths.csv"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    deaths = read_deaths(path).deaths
    assert deaths.places == ["Genève", "Zürich"] and is_reference(deaths, "Zürich")


@given(
    st.lists(
        st.sampled_from(
            [
                b"date",
                b"deaths",
                b"state",
                b",",
                b",",
                b"\n",
                b"\n",
                b'"',
                b"2020-03-01",
                b"2020-03-02",
                b"3/4/20",
                b"7",
                b"-1",
                b"\xff",
                b";",
            ]
        )
    )
)
def test_a_jumble_is_read_or_refused_and_never_crashes(tmp_path_factory, pieces):
    path = tmp_path_factory.mktemp("jumble") / "deaths.csv"
    path.write_bytes(b"".join(pieces))
    try:
        assert read_deaths(path).deaths.cumulative.notna().any(axis=None)
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Москва", "cp1251"),
        ("湖北省武汉市", "gbk"),
        ("東京都", "cp932"),
        ("서울특별시", "cp949"),
        ("Wrocław", "cp1250"),
    ],
)
def test_legacy_code_pages(read, name, encoding):
    assert read(PLAIN.assign(region=name).to_csv(index=False).encode(encoding)).place == name


def test_a_stray_windows_byte_leaves_utf8_names_alone(read):
    assert read(codecs.BOM_UTF8 + b"Caf\xe9\n" + TWO.to_csv(index=False).encode()).places == ["Genève", "Zürich"]


def test_wide_layout_joins_province_and_country(read):
    days = ",".join(f"{day.month}/{day.day}/{day:%y}" for day in DATES)
    counts = ",".join(map(str, TOTALS))
    text = f'Province/State,Country/Region,Lat,{days}\n,"Korea, South",36.0,{counts}\nHubei,China,30.9,{counts}\n'
    deaths = read(text + f"Total,,,{counts}\n")
    assert deaths.places == ["Hubei, China", "Korea, South"] and is_reference(deaths, "Hubei, China")


def test_wide_layout_under_spreadsheet_day_numbers(read):
    assert is_reference(read(pd.DataFrame([["A", *TOTALS]], columns=["Place", *range(43891, 43951)])))


def test_a_workbook_with_notes_and_an_offset_table(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Updated"], "On": [DATES[0]]}).to_excel(book, sheet_name="Notes")
        TWO.to_excel(book, sheet_name="Data", startrow=3, startcol=2, index=False)
    assert is_reference(read_deaths(tmp_path / "book.xlsx").deaths, "Zürich")
    with pd.ExcelWriter(tmp_path / "book.xlsx", mode="a") as book:
        PLAIN.to_excel(book, sheet_name="More", index=False)
    with pytest.raises(InputError, match="sheet='More'"):
        read_deaths(tmp_path / "book.xlsx")
    assert is_reference(read_deaths(tmp_path / "book.xlsx", sheet="More").deaths)


def test_a_total_is_recognised_by_its_daily_twin(read):
    table = pd.DataFrame({"date": DATES, "lastUpdate": DATES + pd.Timedelta(days=2), "death": TOTALS})
    assert is_reference(read(table.assign(deathProbable=NEW // 2, deathIncrease=NEW, deaths_per_million=0.5)))


def test_headers_in_capitals(read):
    assert is_reference(read(pd.DataFrame({"DATE": DATES, "DEATH": TOTALS, "DEATHPROBABLE": 1, "DEATHINCREASE": NEW})))


def test_stray_spellings_of_a_place_are_one_place(read):
    assert is_reference(read(PLAIN.assign(state=["ny", "NY.", "ＮＹ"] + ["NY"] * 57)), "NY")


def test_unreadable_dates_are_not_replaced_by_the_time_of_update(read):
    with pytest.raises(InputError, match="date_format="):
        read(PLAIN.assign(date=DATES.strftime("day %j"), updated=DATES))


def test_a_qualified_pair_is_recognised_too(read):
    assert is_reference(read(pd.DataFrame({"date": DATES, "newDeathsIn28Days": NEW, "cumDeathsIn28Days": TOTALS})))


def test_codes_stay_text_and_any_name_of_a_place_selects_it(read):
    table = pd.concat([PLAIN.assign(country=name, geoId=code) for name, code in [("Namibia", "NA"), ("Ain", "01")]])
    assert read(table, location_column="geoId").places == ["01", "NA"]
    assert read(table, location="na").place == "Namibia"


def test_absent_rows_of_new_deaths_are_missing_and_weekly_rows_are_whole_weeks(read):
    gappy = read(PLAIN.assign(deaths=NEW).drop([10, 11]))
    assert gappy.uncounted.All.to_numpy().nonzero()[0].tolist() == [10, 11]
    rows = PLAIN.iloc[[*range(20), 26, 33, 40, 47]]
    turns_weekly = read(rows.assign(deaths=np.diff(rows.deaths, prepend=0)), cumulative=False)
    assert turns_weekly.uncounted is None and turns_weekly.cumulative.All.dropna().tolist() == rows.deaths.tolist()


def test_weeks_dated_by_their_start_are_moved_to_their_end(read):
    weeks = read(pd.DataFrame({"week_start": DATES[::7], "new_deaths": NEW[:9]}))
    assert weeks.cumulative.index[0] == DATES[6]


@pytest.mark.parametrize(
    "data",
    [
        PLAIN,
        PLAIN.set_index("date"),
        pd.Series(NEW, DATES, name="Italy"),
        pd.Series(TOTALS, DATES.tz_localize("Asia/Tokyo"), dtype=float),
        pd.Series(TOTALS, DATES.to_period("D")),
        pd.DataFrame({"Italy": TOTALS, "New York": TOTALS}, DATES),
        TWO.assign(deaths=np.tile(TOTALS, 2)).set_index(["region", "date"]).deaths,
    ],
)
def test_pandas_objects(data):
    deaths = read_deaths(data).deaths
    assert all(is_reference(deaths, place) for place in deaths.places)


@pytest.mark.parametrize(
    ("table", "keyword", "options"),
    [
        (PLAIN.assign(deaths_probable=TOTALS // 2), "deaths_column=", {"deaths_column": "deaths"}),
        (PLAIN.assign(new_deaths=NEW // 2), "deaths_column=", {"deaths_column": "Deaths"}),
        (PLAIN.rename(columns={"deaths": "cases"}), "deaths_column=", {"deaths_column": "cases"}),
        (PLAIN.assign(date_of_report=DATES + pd.Timedelta(days=3)), "date_column=", {"date_column": "date"}),
        (
            pd.concat([PLAIN.assign(sex="all"), PLAIN.assign(sex="f")]),
            "where={'sex': 'all'} ",
            {"where": {"sex": "all"}},
        ),
        (
            PLAIN.assign(deaths=NEW).rename(columns={"deaths": "total_deaths"}),
            "cumulative=False",
            {"cumulative": False},
        ),
        (PLAIN.assign(date=DATES.strftime("%j/%Y")), "date_format=", {"date_format": "%j/%Y"}),
        (PLAIN.assign(pop2018=5, pop2019=6), "population=", {"population": 10**6}),
    ],
)
def test_an_ambiguity_names_the_keyword_that_resolves_it(read, table, keyword, options):
    with pytest.raises(InputError, match=keyword):
        read(table)
    assert is_reference(read(table, **options))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("date,deaths\n", "no rows with dates"),
        (b"PK\3\4broken", "not an .xlsx"),
        (b"\xd0\xcf\x11\xe0", "not an .xls workbook"),
        (PLAIN.to_csv(index=False).replace("2020-03-09", "2020-13-09"), "'2020-13-09' in row 10"),
        (PLAIN.to_csv(index=False).replace("2020-03-09,", '2020-03-09,"'), "quotation mark"),
        (PLAIN.to_csv(index=False) + "2020-04-30,4,900\n", "more values than there are headers"),
        (PLAIN.to_csv(index=False) + "2020-04-30,<5\n", "'<5' in row 62"),
        (PLAIN.to_csv(index=False) + "2020-04-29,1\n", "several rows for 2020-04-29"),
        (PLAIN.to_csv(index=False) + "2120-04-30,9000\n", "limit of 20,000 days"),
        (pd.concat([PLAIN, PLAIN[:1]]), "several rows for 2020-03-01"),
        (PLAIN.assign(state=["A"] + [""] * 59), "no place in row 3"),
        (PLAIN.assign(**{"Population (thousands)": 5000}), "not in single people"),
        (PLAIN.assign(deaths=TOTALS / 8), "counts of deaths are needed"),
        (PLAIN.rename(columns={"deaths": "deaths per 100k"}), "counts of deaths are needed"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_problems_are_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_reading_prints_its_account_and_plots_its_deaths():
    reading = read_deaths(TWO.rename(columns={"deaths": "<deaths>"}))
    assert repr(reading) == str(reading) == "Read a DataFrame in memory: " + "\n  ".join(reading.account)
    assert "&lt;deaths&gt;" in reading._repr_html_() and "in 2 places" in reading._repr_html_()
    ax = Figure().subplots()
    assert reading.plot("Zürich", ax=ax) is ax and ax.lines


def test_limits(read, monkeypatch):
    monkeypatch.setattr(step4_entries, "MOST_PLACES", 1)
    with pytest.raises(InputError, match="location="):
        read(TWO)
    monkeypatch.setattr(step1_formats, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="the limit"):
        read(TWO)


@pytest.mark.publishers
@pytest.mark.parametrize(
    ("name", "place", "day", "total"),
    [
        ("ecdc_2020-05-18", "Italy", "2020-05-01", 27967),
        ("who_2020-07", "Italy", "2020-05-01", 27967),
        ("covidtracking_states_2020-07-31", "NY", "2020-05-01", 18610),
        ("rki_germany", "All", "2020-05-01", 6481),
        ("spf_hospital_new_2020-04-23", "75", "2020-04-23", 1316),
    ],
)
def test_publishers_files(name, place, day, total):
    assert read_deaths(PUBLISHERS / f"{name}.csv").deaths.cumulative.loc[day, place] == total
