"""The same table in every format that is read."""

import bz2
import gzip
import io
import json
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from deaths_alone import read_deaths
from deaths_alone.io import step1_formats
from sirdlib import DataWarning, InputError

TOTALS = np.random.default_rng(0).poisson(80, 60).cumsum()
TABLE = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=60), "region": "Zürich", "total_deaths": TOTALS})
CSV = TABLE.to_csv(index=False).encode()
RECORDS = json.loads(TABLE.to_json(orient="records", date_format="iso"))


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**files):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)

    return written(write)


def as_xls(from_1904=False, formulas=()):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    page = book.add_sheet("Deaths")
    numbered = TABLE.assign(date=np.arange(43891, 43951) - 1462 * from_1904)
    for row, values in enumerate([TABLE.columns, *numbered.itertuples(index=False)]):
        for column, value in enumerate(values):
            page.write(row, column, xlwt.Formula("1+1") if (row, column) in formulas else value)
    page.write(1, 5, xlwt.Formula("1+1"))  # which is not used, and so needs no warning
    return written(book.save)


def as_xlsx(table, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for values in [list(table), *table.itertuples(index=False)]:
        book.active.append(values)
    return written(book.save)


FILES = {
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "bzip2, in small blocks": lambda: bz2.compress(CSV, compresslevel=1),
    "zip": lambda: zipped(
        **{"a.csv": CSV, "README.txt": "Updated 2020-05-01", "__MACOSX/._a.csv": CSV, "b.pdf": "%PDF"}
    ),
    "zipped workbook": lambda: zipped(**{"a.xlsx": as_xlsx(TABLE)}),
    "parquet": lambda: written(TABLE.to_parquet),
    "stata": lambda: written(lambda buffer: TABLE.to_stata(buffer, write_index=False)),
    "new stata": lambda: written(lambda buffer: TABLE.to_stata(buffer, convert_dates={"date": "td"}, version=118)),
    "stata, unformatted": lambda: written(TABLE.assign(date=np.arange(21975, 22035)).to_stata),
    "stata, with Excel's numbers": lambda: written(TABLE.assign(date=np.arange(43891, 43951)).to_stata),
    "json": lambda: json.dumps(RECORDS).encode(),
    "json in an object": lambda: json.dumps({"length": 60, "data": RECORDS}).encode("utf-16"),
    "json lines": lambda: "\n".join(map(json.dumps, RECORDS)).encode(),
    "json with milliseconds": lambda: json.dumps(
        [{**row, "date": pd.Timestamp(row["date"]).value // 10**6} for row in RECORDS]
    ).encode(),
    "xls": as_xls,
    "xls from 1904": lambda: as_xls(from_1904=True),
    "xlsx from 1904": lambda: as_xlsx(TABLE.assign(date=np.arange(43891, 43951) - 1462), CALENDAR_MAC_1904),
    "xlsx from 1904, formatted": lambda: as_xlsx(TABLE, CALENDAR_MAC_1904),
    "an unused formula": lambda: as_xlsx(TABLE.assign(remark="=1+1")),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_bytes(content)
        return read_deaths(tmp_path / "file", **options)

    return read


def is_the_table(reading):
    return reading.deaths.cumulative["Zürich"].to_dict() == TABLE.set_index("date").total_deaths.to_dict()


@pytest.mark.parametrize("name", FILES)
def test_each_format_reads_as_the_csv_does(read, name):
    reading = read(FILES[name]())
    assert is_the_table(reading) and not reading.warnings


@pytest.mark.parametrize("name", [name for name in FILES if "json" not in name])
def test_a_file_cut_short_is_refused(read, name):
    with pytest.raises(InputError, match="that can be opened"):
        read(FILES[name]()[:200])


def test_a_polars_frame():
    frame = polars.DataFrame(TABLE.assign(date=TABLE.date.dt.date).to_dict("list"))
    assert is_the_table(read_deaths(frame)) and is_the_table(read_deaths(frame.lazy()))


def test_an_archive_of_several_tables_names_them(read):
    both = zipped(**{"a.csv": CSV, "b b.csv": CSV[:700]})
    with pytest.raises(InputError, match=r"Give sheet='a\.csv', or sheet='b b\.csv'"):
        read(both)
    assert is_the_table(read(both, sheet="a.csv"))


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda content: zipped(a=content), lambda content: gzip.compress(zipped(a=content))]
)
def test_the_limit_is_on_what_a_file_unpacks_to(read, pack, monkeypatch):
    monkeypatch.setattr(step1_formats, "MOST_BYTES", 5000)
    packed = pack(CSV + b"\n" * 5000)
    assert len(packed) < 1000
    with pytest.raises(InputError, match="unpacks to over"):
        read(packed)


@pytest.mark.parametrize(("name", "package"), [("parquet", "pyarrow"), ("xls", "xlrd")])
def test_a_missing_package_is_named(read, name, package, monkeypatch):
    monkeypatch.setattr(step1_formats, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        read(FILES[name]())


@pytest.mark.parametrize("column", ["date", "total_deaths"])
@pytest.mark.parametrize("first", [0, 20, 59])
def test_formulas_without_stored_values_are_not_blanks(read, column, first):
    table = TABLE.astype(object)
    table.loc[first:, column] = "=A1+1"
    with pytest.raises(InputError, match="formulas without stored values"):
        read(as_xlsx(table))


@pytest.mark.parametrize("column", [0, 2])
def test_formulas_without_stored_values_in_an_xls_give_a_warning(read, column):
    with pytest.warns(DataWarning):
        reading = read(as_xls(formulas=[(row, column) for row in range(57, 61)]))
    assert "formulas without stored values, in 4 of the cells" in reading.warnings[-1]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_small_file_reserves_little_memory(read, pack):
    tracemalloc.start()
    try:
        read(pack(CSV))
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_formats_that_are_not_read_are_named(read):
    with zipfile.ZipFile(io.BytesIO(as_xlsx(TABLE))) as book:
        usual, strict = b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"
        parts = {name: book.read(name).replace(usual, strict) for name in book.namelist()}
    with pytest.raises(InputError, match="Strict Open XML"):
        read(zipped(**parts))
    with pytest.raises(InputError, match="Feather"):
        read(written(TABLE.to_feather))


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("date_format", ["iso", "epoch"])
@pytest.mark.parametrize(
    ("zone", "is_early"),
    [("Europe/Berlin", True), ("Asia/Tokyo", True), ("America/New_York", False), ("UTC", False), (None, False)],
)
def test_json_times_that_may_be_local_midnights_get_a_note(read, date_format, zone, is_early):
    table = TABLE.assign(date=TABLE.date.dt.tz_localize(zone))[:25]
    reading = read(table.to_json(orient="records", date_format=date_format).encode(), cumulative=True)
    assert ("a day early" in str(reading)) == (reading.deaths.cumulative.index[0] < TABLE.date[0]) == is_early


def test_statas_epoch_is_in_the_account(read):
    assert "days are numbered from 1960, as Stata has it" in read(FILES["stata, unformatted"]()).account
