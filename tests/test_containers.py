import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markrecap_pymc as mr
from markrecap_pymc.data._export import write_table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([["110", "000"]], "row 2.*no capture"),
        ([["110", "0.0"]], "row 2.*no capture"),
        ([["1100", "110", "011"]], "row 1.*4 occasions, but the others have 3"),
        ([["110", "1-0"]], "row 2, occasion 2.*'-'"),
        ([[110, 11]], "leading zeros"),
        ([[[1, 0], [1, np.nan]]], "row 2, occasion 2"),
        ([[]], "no histories"),
        ([["1"]], "at least 2 occasions"),
        ([["11"], [1.5]], "row 1: freq is 1.5"),
        ([["11"], [1, 2]], "2 values, but there are 1 rows"),
        ([["11"], [0]], "every count is zero"),
        ([["11"], None, "then"], "begin"),
        ([["111"], None, 1, [1]], "2 intervals"),
        ([["111"], None, 1, [1, 0]], "Interval 2 has length 0"),
    ],
)
def test_bad_histories(arguments, message):
    with pytest.raises(mr.DataError, match=message):
        mr.Histories(*arguments)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mr.MArray([[1, 0], [0, 6]], [5, 5]), "row 2.*6 recaptures but only 5"),
        (lambda: mr.MArray([[1, 0], [1, 1]], [5, 5]), "row 2.*not later"),
        (lambda: mr.MArray([[1, -1], [0, 1]], [5, 5]), "row 1.*-1"),
        (lambda: mr.MArray([[1, 0, 0], [0, 1, 0]], [5, 5]), "shape"),
        (lambda: mr.MArray([[1, 0], [0, 1]], [5, 5], unsampled=[2]), "given as unsampled"),
        (lambda: mr.CormackSummary([5, 0], [0, 3], [2, 3], [4, 0]), "row 1.*known_alive is 4"),
        (lambda: mr.CormackSummary([5, 0], [0, 4], [2, 3]), "row 2.*4 animals are resighted"),
        (lambda: mr.CormackSummary([5, 0], [0, 2], [2, 2]), "totals must agree"),
    ],
)
def test_bad_tables(make, message):
    with pytest.raises(mr.DataError, match=message):
        make()


def test_containers_cannot_be_changed():
    freq, table = np.array([1, 2]), pd.DataFrame({"x": [1.0, 2.0]})
    data = mr.Histories(["11", "10"], freq, attributes=table)
    freq[0], table.loc[0, "x"] = 9, 9
    copy = data.attributes
    copy.loc[1, "x"] = 9
    with pytest.raises(ValueError, match="read-only"):
        data.freq[0] = 9
    with pytest.raises(AttributeError):
        data.begin = 3
    assert data == mr.Histories([[1, 1], [1, 0]], [1, 2], attributes={"x": [1, 2]})


def test_conversions_worked_by_hand():
    data = mr.Histories(["111", "101", "110", "010", "001"], [2, 3, -1, 4, 5])
    table = data.to_marray()
    assert (table.released.tolist(), table.recaptures.tolist()) == ([6, 6], [[3, 3], [0, 2]])
    assert data.to_cormack().to_frame().drop(columns="year").to_dict("list") == {
        "marked": [6, 4, 5],
        "resighted": [0, 3, 5],
        "last_seen": [0, 4, 10],
        "known_alive": [6, 5, 0],
        "lost": [0, 1, 0],
    }


def test_a_table_cannot_hold_effort_that_differs_between_animals():
    assert mr.Histories(["1.1", "1.0", "001"]).to_marray().unsampled.tolist() == [2]
    with pytest.raises(mr.DataError, match="row 1.*not looked for on occasion 2"):
        mr.Histories(["1.1", "101"]).to_marray()


def test_the_description():
    data = mr.Histories(["110", "001", "101"], [3, 2, -1], 2001, attributes={"sex": list("mfm")})
    assert repr(data).splitlines() == [
        "Histories: 6 animals, 3 occasions (2001 to 2003)",
        "  3 distinct histories, 4 recaptures",
        "  Newly marked: 4, 0, 2",
        "  First caught on the last occasion, so no news of survival: 2",
        "  Losses on capture: 1",
        "  sex: f (2), m (4)",
    ]


@settings(max_examples=25)
@given(st.data())
def test_writing_then_reading_gives_the_same_data(tmp_path_factory, data):
    n, rows = data.draw(st.integers(2, 6)), data.draw(st.integers(1, 6))

    def column(values):
        return data.draw(st.lists(values, min_size=rows, max_size=rows))

    histories = mr.Histories(
        column(st.text("01", min_size=n, max_size=n).filter(lambda h: "1" in h)),
        column(st.sampled_from([1, 2, 50, -1])),
        data.draw(st.sampled_from([0, 1, 1981, 2.5, -3])),
        data.draw(st.sampled_from([1, 0.5, 2])),
        attributes={
            "site": column(st.sampled_from(["a b", "é", "=1+1", "x;y", "*/", 'say "hi", ok'])),
            "mass": column(st.floats(-1e6, 1e6)),
            "id": column(st.sampled_from(["007", "7", "*/", 'a";', "-A"])),
        },
    )
    folder = tmp_path_factory.mktemp("written")
    containers = [(histories, "a.inp"), (histories, "a.csv"), (histories.to_cormack(), "c.csv")]
    if any(
        h.index("1") < n - 1 and f > 0
        for h, f in zip(histories.histories, histories.freq, strict=True)
    ):
        containers += [(histories.to_marray(), "m.csv"), (histories.to_marray("site"), "g.csv")]
    histories.write(folder / "r.txt", "rmark")
    timing = {"begin": histories.occasions[0], "intervals": histories.intervals}
    assert mr.read(folder / "r.txt", **timing) == histories
    for container, name in containers:
        container.write(folder / name)
        assert mr.read(folder / name) == container, name


def test_a_label_stays_text_in_a_spreadsheet(tmp_path):
    mr.Histories(["11"], attributes={"@name": ["=1+1"]}).write(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "1,2,freq,'@name\n1,1,1,'=1+1\n"


def test_a_label_in_a_table_of_results_stays_text(tmp_path):
    table = pd.DataFrame({"elpd": [-1.5, -2.0], "why": ["+x", None]}, ["=cmd()", "phi[a, b]"])
    write_table(table, tmp_path / "a.csv")
    expected = "label,elpd,why\n'=cmd(),-1.5,'+x\n\"phi[a, b]\",-2.0,\n"
    assert (tmp_path / "a.csv").read_text() == expected


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    path = tmp_path / "a.csv"
    path.write_text("earlier")

    def full(self, scratch, **options):
        scratch.write_text("half")
        raise OSError("disk full")

    monkeypatch.setattr(pd.DataFrame, "to_csv", full)
    with pytest.raises(OSError, match="disk full"):
        mr.Histories(["11"]).write(path)
    assert [p.read_text() for p in tmp_path.iterdir()] == ["earlier"]
