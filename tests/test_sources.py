"""Workbooks, R data files, and the limits on size."""

import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from rdata.parser import RObjectType

import markrecap_pymc as mr
from markrecap_pymc.data import _limits
from markrecap_pymc.io._read import read_covariates
from tests.saving import r_file, workbook

FIRST, SECOND = [["ch"], ["110"]], [["ch"], ["011"]]
FRAMES = {"a": pd.DataFrame({"ch": ["110"]}), "b": pd.DataFrame({"ch": ["011"]})}


@pytest.mark.parametrize(
    ("content", "option", "second"),
    [
        (workbook({"a": FIRST, "b": SECOND}), "sheet", "B"),
        (workbook({"a": FIRST, "b": SECOND}), "sheet", 2),
        (r_file(FRAMES), "object", "b"),
        (r_file({"a": FRAMES["a"], "b": {"data": FRAMES["b"]}}), "object", "b$data"),
    ],
    ids=["name", "position", "object", "in_a_list"],
)
def test_one_of_several_tables_must_be_chosen(file, content, option, second):
    with pytest.raises(mr.DataError, match=f"several tables: a, b.*{option}="):
        mr.read(file(content))
    with pytest.raises(mr.SpecError, match=f"Unknown {option} 'c'.*a, b"):
        mr.read(file(content), **{option: "c"})
    assert mr.read(file(content), **{option: second}).histories == ["011"]


def test_an_option_for_another_sort_of_file_is_refused(file):
    with pytest.raises(mr.SpecError, match="sheet= is for Excel"):
        mr.read(file("ch\n110"), sheet="a")


def test_a_workbook_names_the_sheet_that_was_read_and_the_row_of_an_error(file):
    data = mr.read(file(workbook({"notes": [["Ask Ann"]], "a": FIRST})))
    assert data.notes == ("Read the sheet 'a', and not notes. Choose with sheet=.",)
    with pytest.raises(mr.DataError, match="sheet a, row 4.*no capture"):
        mr.read(file(workbook({"notes": [["Ask Ann"]], "a": [*FIRST, [], ["000"]]})))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["ch"], [101], [11]], "row 3.*leading zeros.*pad=3"),
        ([["ch"], [11010101010101011]], "row 2.*lost digits"),
        ([["ch", "mass"], ["11", "=1+1"]], "cell B2.*never been calculated"),
        ([["ch", "freq"], ["11", "#REF!"]], "row 2.*#REF!"),
        ([], "holds no table"),
    ],
)
def test_what_a_spreadsheet_spoils(file, rows, message):
    with pytest.raises(mr.DataError, match=message):
        mr.read(file(workbook({"a": rows})))


def test_leading_zeros_that_a_cells_format_shows_are_kept(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook({"a": [["ch"], [101], [11]]})))
    book["a"]["A3"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    assert mr.read(tmp_path / "a.xlsx").histories == ["101", "011"]


def test_covariates_of_time_from_a_workbook(file):
    path = file(workbook({"birds": FIRST, "weather": [["Year", "rain"], [1, 0.5], [2, 1.5]]}))
    assert read_covariates(path)["rain"].to_dict() == {1: 0.5, 2: 1.5}


def test_covariates_of_time_without_a_header(file):
    data = mr.Histories(["111"], begin=2001)
    for text, times in [("7 0.5\n3 1.5", [2001, 2002]), ("2002 0.5\n2003 1.5", [2002, 2003])]:
        found = data.with_covariates(read_covariates(file(text))).covariates["V2"]
        assert found.to_dict() == dict(zip(times, [0.5, 1.5], strict=True))


@pytest.mark.parametrize(
    "content",
    [
        np.array([[1, 0, 1], [0, 1, 1]]),
        np.array([[1.0, 0, 1], [0, 1, 1]]),
        np.array(["101", "011"]),
    ],
)
def test_r_matrices_and_vectors(file, content):
    assert mr.read(file(r_file({"n": np.array([3]), "y": content}))).histories == ["101", "011"]


def test_an_r_factor_keeps_its_order_and_its_missing_values(file):
    age = pd.Categorical(["young", None, "adult"], ["young", "adult"])
    data = mr.read(file(r_file(pd.DataFrame({"ch": ["11"] * 3, "stage": age}))))
    assert list(data.attributes["stage"].cat.categories) == ["young", "adult"]
    assert data.attributes["stage"].cat.codes.tolist() == [0, -1, 1]


@pytest.mark.parametrize(
    ("numbers", "attributes"),
    [
        ([11323.0, 11325.0], {"class": ["Date"]}),
        # 23:30 on 1 January and 00:30 on 3 January, eight hours behind UTC
        ([978420600.0, 978510600.0], {"class": ["POSIXct"], "tzone": ["America/Vancouver"]}),
    ],
)
def test_r_dates(file, numbers, attributes):
    def in_r(value, kind):
        return rdata.conversion.convert_python_to_r_data(value, file_type=kind)

    table = in_r(pd.DataFrame({"id": [7.0, 7.0], "date": numbers}), "rds")
    column = table.object.value[1]
    assert column.info.type is RObjectType.REAL
    column.attributes = in_r({k: np.array(v) for k, v in attributes.items()}, "rda").object
    column.info.attributes = column.info.object = True
    data = mr.read(file(rdata.unparser.unparse_data(table)), period="day")
    assert data.histories == ["1.1"]
    assert "starts on 2001-01-01" in repr(data)


WHOLE = [workbook({"a": FIRST}), gzip.decompress(r_file(FRAMES["a"])), r_file(FRAMES["a"])]


@given(st.sampled_from(WHOLE), st.floats(0, 1), st.binary(max_size=3), st.booleans())
def test_a_damaged_file_gives_a_container_or_a_data_error(
    tmp_path_factory, content, where, junk, cut
):
    at, path = int(where * len(content)), tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content[:at] + junk + (b"" if cut else content[at + len(junk) :]))
    try:
        data = mr.read(path)
    except mr.DataError:
        return
    assert data.n_animals == 1


def test_the_limits_lie_far_above_real_studies():
    assert _limits.ROWS.most >= 5_000_000
    assert mr.Histories(["1" * 2000], [5_000_000]).n_animals == 5_000_000
    log = pd.DataFrame({"id": "a", "year": range(61), "state": [f"site {i}" for i in range(61)]})
    assert len(mr.read(log).states) == 61


def refused_cheaply(make, message):
    tracemalloc.start()
    try:
        with pytest.raises(mr.DataError, match=message):
            make()
        return tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_a_huge_file_is_refused_by_its_size(tmp_path):
    with (tmp_path / "a.csv").open("wb") as sparse:
        sparse.truncate(_limits.BYTES.most + 1)
    assert refused_cheaply(lambda: mr.read(tmp_path / "a.csv"), "2,000,000,000 bytes")


@pytest.mark.parametrize("kind", ["xlsx", "gzip"])
def test_a_small_file_that_unpacks_to_a_huge_one(file, monkeypatch, kind):
    monkeypatch.setattr(_limits, "UNPACKED", _limits.Limit(50_000_000, "bytes once unpacked", ""))
    buffer = io.BytesIO()
    if kind == "gzip":
        buffer.write(gzip.compress(bytes(1_000_000)) * 60)
    else:
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/workbook.xml", bytes(60_000_000))
    path = file(buffer.getvalue())
    assert refused_cheaply(lambda: mr.read(path), "once unpacked")


def _log(animals, years):
    return pd.DataFrame({"id": [0, *range(animals)], "year": [years, *[1] * animals]})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mr.Histories(["1" * 5001]), "5,000 occasions"),
        (lambda: mr.Histories(["11"], [10**12]), "animals"),
        (lambda: mr.Histories(np.broadcast_to(1, (10**6, 2000))), "rows times occasions"),
        (lambda: mr.Histories(np.broadcast_to(1, (10**8, 2))), "20,000,000 rows"),
        (lambda: mr.Histories(["11"], intervals=1e9)._with_gaps_filled(), "5,000 occasions"),
        (lambda: mr.read(_log(2, 10**8)), "5,000 occasions"),
        (lambda: mr.read(_log(70, 2).assign(state=lambda log: log["id"] + 1)), "61 states"),
        (
            lambda: mr.Histories(["1" * 5000] * 20, attributes={"g": range(20)}).to_marray("g"),
            "m-array.*cells",
        ),
    ],
)
def test_past_a_limit_the_refusal_comes_before_the_memory(make, message):
    assert refused_cheaply(make, message)
