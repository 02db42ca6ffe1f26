"""What must hold of every reader and container at once.

`test_read.py` has the tables of histories, and the ways of saving are in `saving.py`.
"""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markrecap_pymc as mr
from markrecap_pymc.data._overview import overview
from markrecap_pymc.io._formats import TABLES as READERS
from markrecap_pymc.io._read import read_covariates
from tests import test_read
from tests.saving import SAVED_AS

NAN = np.nan
FISH = mr.Passages(
    [[0.5, NAN, 2.25], [NAN, NAN, NAN], [1.5, 2, 3]],
    ["dam", "weir", "sea"],
    fish=["a", "b", "c"],
    attributes={"sex": ["mâle", "f", "f"]},
)
# By kind and form: a clean file, its options, and what it holds.
TABLES = {
    "recovery": (
        "year,released,1962,1963,1964\n1961,90,4,2,1\n1962,70,,3,1\n",
        {},
        mr.Recoveries([[4, 2, 1], [0, 3, 1]], [90, 70], 1961),
    ),
    "recovery live-dead": (
        "ch,freq\n1100,4\n1001,2\n1000,84\n0011,3\n0010,67\n",
        {"kind": "recovery"},
        mr.Recoveries([[4, 2], [0, 3]], [90, 70]),
    ),
    "passages days": (
        "tag,days_dam,days_weir,days_sea,sex\na,0.5,,2.25,mâle\nb,,,,f\nc,1.5,2,3,f\n",
        {},
        FISH,
    ),
    "passages timestamps": (
        "tag,release,dam,weir,sea,sex\n"
        "a,2014-05-20 00:00:00,2014-05-20 12:00:00,,2014-05-22 06:00:00,mâle\n"
        "b,2014-05-20 00:00:00,,,,f\n"
        "c,2014-05-20 00:00:00,2014-05-21 12:00:00,2014-05-22 00:00:00,2014-05-23 00:00:00,f\n",
        {},
        FISH,
    ),
    "passages long": (
        "tag,site,days,sex\na,dam,0.5,mâle\na,dam,0.75,mâle\na,sea,2.25,mâle\nb,,,f\n"
        "c,dam,1.5,f\nc,weir,2,f\nc,sea,3,f\n",
        {},
        FISH,
    ),
    "transects": (
        "Region.Label,Area,Sample.Label,Effort,distance\n"
        "Forêt,10.5,1,2.5,1.5\nForêt,10.5,2,3,\nSouth,20,1,4,0.25\n",
        {},
        mr.Transects(
            [1.5, NAN, 0.25],
            [2.5, 3, 4],
            transect=["1", "2", "1"],
            stratum=["Forêt", "Forêt", "South"],
            area=[10.5, 10.5, 20],
        ),
    ),
    "counts": (
        "year,estimate,se\n1955,465.3,62.5\n1956,,\n1957,601.2,92.1\n1959,700,80\n",
        {},
        mr.Counts([1955, 1957, 1959], [465.3, 601.2, 700], [62.5, 92.1, 80]),
    ),
}
# There the heading is the name of a line, so that changing it changes the data.
RENAMES_LINES = {("passages days", "upper_case"), ("passages timestamps", "upper_case")}


def test_every_reader_has_a_table():
    # Any table at all is one of observations, and the conformance suite reads that kind.
    covered = {name.split()[0] for name in TABLES | test_read.TABLES} | {"observations"}
    assert covered == set(READERS)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("saved", SAVED_AS)
def test_tables_however_they_were_saved(file, table, saved):
    text, options, expected = TABLES[table]
    if (table, saved) in RENAMES_LINES:
        expected = expected._remade(lines=[name.upper() for name in expected.lines])
    content = SAVED_AS[saved](text)
    source = content if isinstance(content, pd.DataFrame) else file(content)
    assert mr.read(source, **options) == expected


def marked(data):
    return data.n_animals, data.n_occasions


def lines(data):
    return data.n_detections, data.n_transects


def years(data):
    return data.year[0], data.year[-1]


# Each field file: its options, and what its source says that it holds.
FIELD = {
    "atlas_single_release.csv": ({}, lambda d: (d.n_animals, len(d.lines)), (2499, 4)),
    "brownadt.inp": ({"ringed_as": "adult"}, marked, (6835, 9)),
    "brownie.inp": ({"kind": "recovery"}, marked, (6835 + 8741, 9)),
    "canvasback_1955_2002.csv": ({}, years, (1955, 2002)),
    "capsid.inp": ({}, lambda d: (*marked(d), -d.freq[d.freq < 0].sum()), (1189, 13, 7)),
    "dipper.inp": ({}, marked, (294, 7)),
    "dipper.rda": ({}, marked, (294, 7)),
    "dipper_headed.txt": ({}, marked, (294, 7)),
    "ducknest.RData": ({}, lines, (534, 20)),
    "ducks_1955_2022.csv": ({"species": "MALL"}, years, (1955, 2022)),
    "geese.inp": ({}, lambda d: (*marked(d), len(d.states)), (21435, 6, 3)),
    "geese_500.csv": ({}, marked, (500, 6)),
    "geese_headed.txt": ({}, marked, (21435, 6)),
    "indcov1.inp": ({}, lambda d: (*marked(d), d.attributes.shape[1]), (3499, 8, 2)),
    "ld1.inp": ({}, lambda d: d.n_occasions, 16),
    "minke.RData": ({}, lambda d: (len(d._strata), (~d._detected).sum()), (2, 9)),
    "montrave_line.csv": ({"repeats": "repeats"}, lambda d: d.to_frame()["species"].nunique(), 4),
    "mssurv.inp": ({}, lambda d: (d.n_animals, d.states), (12022, ["A", "B", "C"])),
    "newt_stopover.txt": ({}, lambda d: (d.n_animals, d.to_marray().released[0]), (713, 0)),
    "stork_histories.txt": ({}, marked, (321, 17)),
    "turtle_capture_log.csv": (
        {},
        lambda d: (d.n_animals, *d.occasions[[0, -1]]),
        (488, 1988, 2016),
    ),
}
REFUSED = [
    ("ld1.inp", {"kind": "recovery"}, "live recapture"),
    ("plover_mark.inp", {}, "counts are not capture histories"),
    ("stork_pluies.txt", {}, "no capture histories"),
    ("ducks_1955_2022.csv", {}, "species="),
]


def test_every_field_file_is_covered(field):
    covered = {*FIELD, *(name for name, _, _ in REFUSED), "README.md"}
    assert covered == {path.name for path in field.iterdir()}


@pytest.mark.parametrize("name", FIELD)
def test_field_files_are_read_described_and_written(field, tmp_path, name):
    options, facts, expected = FIELD[name]
    data = mr.read(field / name, **options)
    assert facts(data) == expected
    assert "Families that can fit it: none" not in overview(data)
    data.write(tmp_path / "a.csv")
    assert mr.read(tmp_path / "a.csv") == data


@pytest.mark.parametrize(("name", "options", "message"), REFUSED)
def test_field_files_that_are_refused(field, name, options, message):
    with pytest.raises(mr.DataError, match=message):
        mr.read(field / name, **options)


def test_the_rainfall_is_a_table_of_covariates(field):
    assert read_covariates(field / "stork_pluies.txt").shape == (16, 15)


def test_the_salmons_histories(field):
    data = mr.read(field / "atlas_single_release.csv")
    kept = Counter(h for h, gone in zip(data.histories, data.removed, strict=True) if not gone)
    assert dict(kept) == {
        "1111": 1965,
        "1100": 242,
        "1000": 90,
        "1110": 77,
        "0000": 76,
        "0111": 18,
        "1101": 5,
        "0100": 3,
    }
    assert data.removed.sum() == 23


LABELS = st.sampled_from(["a b", "é", "=1+1", "x;y", "*/", 'say "hi", ok'])
SIZES = st.floats(0.001, 1e6)


def _column(draw, values, rows):
    return draw(st.lists(values, min_size=rows, max_size=rows))


@st.composite
def recoveries(draw):
    cohorts, more = draw(st.integers(1, 4)), draw(st.integers(0, 3))
    groups = draw(st.lists(LABELS, max_size=2, unique=True))
    shape = (max(len(groups), 1), cohorts, cohorts + more)
    found = np.triu(np.reshape(_column(draw, st.integers(0, 9), int(np.prod(shape))), shape))
    pick = slice(None) if groups else 0
    return mr.Recoveries(
        found[pick],
        found[pick].sum(axis=-1) + draw(st.integers(1, 2000)),
        draw(st.sampled_from([1, 1961])),
        draw(st.sampled_from([1, 0.5, 2])),
        ringed_as=draw(st.sampled_from([None, "young", "adult"])),
        groups={"site": groups} if groups else None,
    )


@st.composite
def passages(draw):
    rows, width = draw(st.integers(1, 5)), draw(st.integers(2, 4))
    days = np.reshape(_column(draw, SIZES, rows * width), (rows, width)).cumsum(axis=1)
    missed = np.reshape(_column(draw, st.booleans(), rows * width), days.shape)
    missed[0] = False
    return mr.Passages(
        np.where(missed, NAN, days),
        draw(st.sampled_from([None, ["dam", "the weir", "3", "é"][:width]])),
        removed=np.array(_column(draw, st.booleans(), rows)) & ~missed[:, 0] & missed[:, -1],
        attributes={"site": _column(draw, LABELS, rows), "mass": _column(draw, SIZES, rows)},
    )


@st.composite
def transects(draw):
    rows = draw(st.integers(1, 5))
    return mr.Transects(
        [draw(SIZES), *_column(draw, SIZES | st.just(NAN), rows - 1)],
        _column(draw, SIZES, rows),
        transect=[f"T{i}" for i in range(rows)],
        stratum=_column(draw, LABELS, rows),
        area=draw(st.none() | SIZES),
        attributes={"observer": _column(draw, LABELS, rows)},
        units=draw(st.sampled_from([None, {"distance": "m", "effort": "km", "area": "ha"}])),
    )


@st.composite
def counts(draw):
    year = draw(st.lists(st.integers(1950, 1990), min_size=3, max_size=8, unique=True))
    se = _column(draw, SIZES, len(year)) if draw(st.booleans()) else None
    return mr.Counts(year, _column(draw, SIZES, len(year)), se)


@pytest.mark.parametrize("containers", [recoveries, passages, transects, counts])
@settings(max_examples=25)
@given(st.data())
def test_writing_then_reading_gives_the_same_data(tmp_path_factory, containers, data):
    container = data.draw(containers())
    path = tmp_path_factory.getbasetemp() / data.draw(st.sampled_from(["out.csv", "out.txt"]))
    container.write(path)
    assert mr.read(path) == container


TEXTS = [text for text, _, _ in (TABLES | test_read.TABLES).values()] + [
    "recovery matrix group=1;\n4 2 1;\n3 1;\n90 70;\n",
    "/* m f */\n1100 4 0 1.5;\n1001 0 2 2.5;\n",
    "R,1,a,2014-05-07 10:00:00,2014-05-08 10:00:00,S1,1,2014-05-09 10:00:00\n"
    "R,1,a,2014-05-07 10:00:00,2014-05-08 10:00:00,S2,0,\n",
]
HEADS = ["", *(text.partition("\n")[0] + "\n" for text in TEXTS)]


@settings(max_examples=600)
@given(test_read.any_text(HEADS, TEXTS), st.none() | st.sampled_from(["inp", *READERS]))
def test_any_text_gives_a_container_or_a_data_error(tmp_path_factory, content, kind):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    try:
        data = mr.read(path, kind)
    except mr.DataError:
        return
    assert overview(data).startswith(type(data).__name__)
