import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markrecap_pymc as mr
from markrecap_pymc.data._overview import overview
from tests.saving import SAVED_AS

EXPECTED = mr.Histories(
    ["110", "011", "1.1"],
    [2, 1, -1],
    2001,
    attributes={"sex": ["mâle", "f", "f"], "mass": [1.5, 2, 3.25]},
)
# A clean file, its options, and what it holds.
TABLES = {
    "rmark": (
        "ch,freq,sex,mass\n110,2,mâle,1.5\n011,1,f,2\n1.1,-1,f,3.25\n",
        {"begin": 2001},
        EXPECTED,
    ),
    "wide": (
        "y2001,y2002,y2003,freq,sex,mass\n1,1,0,2,mâle,1.5\n0,1,1,1,f,2\n1,.,1,-1,f,3.25\n",
        {},
        EXPECTED,
    ),
    "headed": (
        "H:,S:,$COV:sex,COV:mass\n110,2,mâle,1.5\n011,1,f,2\n1.1,-1,f,3.25\n",
        {"begin": 2001},
        EXPECTED,
    ),
    "log": (
        "ring,date,sex,mass\na,2001-05-20,mâle,1.5\nb,2002-06-03,f,\na,2003-05-02,mâle,2.25\n",
        {},
        mr.Histories(
            ["101", "010"],
            begin=2001,
            attributes={"id": ["a", "b"], "sex": ["mâle", "f"], "mass": [1.5, None]},
        ),
    ),
    "marray": (
        "year,released,1982,1984\n1981,9,4,1\n1982,7,,3\n",
        {},
        mr.MArray([[4, 1], [0, 3]], [9, 7], 1981, [1, 2]),
    ),
    "cormack": (
        "year,marked,resighted,last_seen\n1950,5,,2\n1951,1,3,4\n",
        {},
        mr.CormackSummary([5, 1], [0, 3], [2, 4], begin=1950),
    ),
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("saved", SAVED_AS)
def test_tables_however_they_were_saved(file, table, saved):
    text, options, expected = TABLES[table]
    content = SAVED_AS[saved](text)
    source = content if isinstance(content, pd.DataFrame) else file(content)
    assert mr.read(source, **options) == expected


@pytest.mark.parametrize(
    "array",
    [
        np.array([[1, 0, 1], [0, 1, 1]]),
        np.array([[1, 0, 1], [0, 1, 1]], np.float32),
        np.array([[1, 0, 1], [0, 1, 1]], bool),
        [[1, 0, 1], [0, 1, 1]],
        ["101", "011"],
        pd.Series(["101", "011"]),
        pd.DataFrame({"ch": ["101", None, "011"]}),
    ],
)
def test_arrays(array):
    assert mr.read(array) == mr.Histories(["101", "011"])


def test_an_empty_column_is_still_an_occasion(file):
    assert mr.read(file("1,,1\n0,,1\n"), missing="unsampled").histories == ["1.1", "0.1"]
    assert mr.read(np.array([[1, 1, np.nan]]), missing="zero").histories == ["110"]


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ("1,5|NA|n/a|ND|?|-|#N/A", {}, [1.5, *[None] * 6]),
        ("1 234,5|2", {}, [1234.5, 2]),
        ("1.234,5|1.000.000", {}, [1234.5, 1e6]),
        ("1.234|2", {"decimal": ","}, [1234, 2]),
        ("1.234|2", {"decimal": "."}, [1.234, 2]),
        ("1,234|2", {"decimal": "."}, [1234, 2]),
        ("007|7", {}, ["007", "7"]),
        ("9820004123456781|9820004123456782", {}, ["9820004123456781", "9820004123456782"]),
        ("F|f|F", {}, ["F", "f", "F"]),
        ("F|f|F", {"merge_labels": True}, ["F", "F", "F"]),
        ("Dam|dam.|Dam", {"merge_labels": True}, ["Dam", "Dam", "Dam"]),
        ("CH|FR", {}, ["CH", "FR"]),
    ],
)
def test_values(file, cells, options, values):
    text = "y1;y2;x\n" + "".join(f"1;0;{cell}\n" for cell in cells.split("|"))
    column = mr.read(file(text), **options).attributes["x"]
    assert [None if pd.isna(value) else value for value in column] == values


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("ch,x\n11,1\n11,2\n11,3\n11,#DIV/0!", "x was read as text, because of '#DIV/0!' (line 5)"),
        ("ch,x\n11,F\n11,f\n11,F", "To read 'f' as 'F', set merge_labels=True"),
        ("Dippers\nch,x\n11,1", "above line 2 was taken as a title"),
        ("ch,x\n11,Rescapé".encode("mac_roman"), "read as mac_roman"),
        ("ch,x\n11,l\u2019Étang \u2013 5°".encode("cp1252"), "read as cp1252"),
    ],
)
def test_what_was_assumed_is_noted(file, text, note):
    assert note in repr(mr.read(file(text)))


def test_a_mark_file(file):
    text = "/* two\n lines; */ 110 2 0 1.5; /* after */\n/* id */ 011\n 0 1 2 ;\n1.1 0 -1 3.25;"
    options = {"groups": {"sex": ["mâle", "f"]}, "covariate_names": ["mass"], "begin": 2001}
    assert mr.read(file(text, "a.txt"), **options) == EXPECTED
    inferred = mr.read(file(text, "a.inp"))
    assert inferred.attributes.to_dict("list") == {
        "group": ["group1", "group2", "group2"],
        "cov1": [1.5, 2, 3.25],
    }
    assert "taken as groups" in repr(inferred)
    assert "taken as individual covariates" in repr(inferred)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("110 1 25;\n011 2 31;", {}, "does not say which.*groups="),
        ("110 0 25;\n011 2 31;", {}, "does not say which"),
        ("110 1 0 1;\n011 0 1 0;", {}, "does not say which"),
        ("110 1 0 0;\n011 0 0 1;", {"groups": {"sex": ["m", "f"]}}, "3 columns"),
        (
            "110 1 0;\n011 0 1;",
            {"groups": {"g": ["a"]}, "covariate_names": ["x"]},
            "line 2.*one more",
        ),
        ("110 1;\n011 1\n101 1;\n100 1;", {}, "line 2.*semicolon"),
        ("110 1;\n011 1", {}, "line 2.*no closing semicolon"),
        ("110 1;\n/* open\n011 1;", {}, "line 2.*never closed"),
        ("/* a \n110 1;\n/* b */ 011 1;", {}, "line 1.*never closed"),
        ("110 1;\n011 1.5;", {}, "line 2.*whole number"),
        ("110 1;\n011 1.000;", {}, "line 2.*without separators"),
        ("110 1 2.5;\n011 1 NA;", {}, "line 2.*'NA' is not a number"),
        ("110 1;\n\n0110 1;\n101 1;", {}, "a.inp, line 3.*4 occasions"),
        ("110;\n011;", {}, "no count"),
        ("", {}, "empty"),
    ],
)
def test_bad_mark_files(file, text, options, message):
    with pytest.raises(mr.DataError, match=message):
        mr.read(file(text, "a.inp"), **options)


@pytest.mark.parametrize(
    ("text", "message", "remedy", "histories"),
    [
        ("ch\n101\n11\n1100\n", "line 2.*leading zeros.*pad=4", {"pad": 4}, "0101 0011 1100"),
        ("ch,count\n101,3\n", "freq='count'", {"freq": "count"}, "101"),
        ("y1,y2,y3\n1,,1\n", "line 2, column 'y2'.*missing=", {"missing": "unsampled"}, "1.1"),
        ("y1,y2,y3\n1,NA,1\n", "missing=", {"missing": "zero"}, "101"),
        ("jan,feb,sex\n1,0,1\n", "columns=", {"columns": ["jan", "feb"]}, "10"),
        ("ch;freq\n101;1.200\n", "line 2.*decimal=", {"decimal": ","}, "101"),
        ("ch,x\n101,Москва\n".encode("cp1251"), "line 2.*encoding=", {"encoding": "cp1251"}, "101"),
        ("1/2/2001,1/3/2001\n1,0\n", "date_order=", {"date_order": "dmy"}, "10"),
        ("y1,y2,x1,x2\n1,0,1,1\n", "y1 or from x1", {"columns": ["y1", "y2"]}, "10"),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(
    file, text, message, remedy, histories
):
    with pytest.raises(mr.DataError, match=message):
        mr.read(file(text))
    assert mr.read(file(text), **remedy).histories == histories.split()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ch,freq\n101,1\n110\n011,1\n", "line 3 has 1 cells"),
        ("ch,x,x\n101,1,2\n", "two columns called 'x'"),
        ("ch,freq\n101,\n", "line 2.*blank"),
        ('ch,x\n101,"1,234"\n110,987\n', "line 2.*decimals or thousands"),
        ("y98,y99,y00\n1,0,1\n", "'y00' comes after 'y99'"),
        ("year,released,2,3\n1,5,3,3\n2,5,0,1\n", "line 2.*6 recaptures but only 5"),
        ("year,released,2,3\n1,5,3,1\n2,5,1,\n", "line 3.*not later"),
        ("year,released,2,3\n1,5,3,1\n2,5,0,1\nTotal,10,3,2\n", "line 4.*totals"),
        ("year,released,2,3\n1,5,3,1\n1,5,0,1\n2,5,0,1\n", "line 3.*already a release"),
        ("year,released,2,3,never\n1,5,3,1,2\n2,5,0,1,4\n", "line 2.*come to 6"),
        ("id,y1,y2\na,1,0\nb,1,1\nTotal,2,1\n", "line 4 holds totals"),
        ("year,released,2,3\n1,5,3,NA\n2,5,NA,1\n", "line 2.*'NA'"),
        ("year,released,2,3\n1,5,3,\n2,5,,\n", "column '3' is empty"),
        ("year,marked,resighted,last_seen\n1,5,-,2\n2,,3,3\n", "line 3.*'marked' is blank"),
        (b"PK\x03\x04", "workbook"),
        ("X0,X0.1,X1\n1,0,1\n", "first history has probably been taken for a header"),
        ("ch\n1.10101E+20\n", "line 2.*lost digits"),
        ('ch,x\n11,"\n10,a\n01,"\n', "line 2.*hide the rows between"),
        ('ch,x\n11,"a\n10,a\n', "line 2.*quotation marks"),
        ("ch,x\n11,é\n".encode() + b"10,\xe9\n", "line 3.*not UTF-8"),
    ],
)
def test_bad_tables(file, text, message):
    with pytest.raises(mr.DataError, match=message):
        mr.read(file(text))


@pytest.mark.parametrize(
    ("text", "occasions", "attributes"),
    [
        ("1 0 1\n0 1 1\n", [1, 2, 3], []),
        ("Birds\n1,0,1\n0,1,1\n", [1, 2, 3], []),
        ("1,2,3\n1,0,1\n0,1,1\n", [1, 2, 3], []),
        ("id,1990,1991,1993,male\nA1,1,0,1,1\nA2,0,1,1,0\n", [1990, 1991, 1993], ["id", "male"]),
        ("2001-05-01,2001-05-03,2001-05-08\n1,0,1\n0,1,1\n", [1, 3, 8], []),
        ("y1 y2 y3 x\n1 0 1 1,5\n0 1 1 2,5\n", [1, 2, 3], ["x"]),
        ("y1993,y1990,y1991\n1,1,0\n1,0,1\n", [1990, 1991, 1993], []),
        ("y1,y2,y3,w1,w2\n1,0,1,2.5,3.5\n0,1,1,,1.5\n", [1, 2, 3], ["w1", "w2"]),
        ('"V1" "V2" "V3"\n"1" 1 0 1\n"2" 0 1 1\n', [1, 2, 3], ["column 1"]),
    ],
)
def test_wide_tables(file, text, occasions, attributes):
    data = mr.read(file(text))
    assert data.histories == ["101", "011"]
    assert (data.occasions.tolist(), list(data.attributes)) == (occasions, attributes)


@pytest.mark.parametrize(
    "text",
    [
        "year,released,1982,1984\n1981,9,4,1\n1982,7,0,3\n",
        "year,1984,1982,released\n1981,1,4,9e+00\n1982,3,NA,7\n",
        "Year,Released,1982,1984\n1981,9,4,1\n1982,7,,3\n",
        "year,released,1981,1982,1984\n1981,9,-,4,1\n1982,7,-,-,3\n1984,5,-,-,-\n",
        "year,1982,1984,never seen\n1982,0,3,4\n1981,4,1,4\n",
        "year released 1982 1984\n1981 9 4 1\n1982 7     3\n",
    ],
)
def test_marrays(file, text):
    assert mr.read(file(text)) == mr.MArray([[4, 1], [0, 3]], [9, 7], 1981, [1, 2])


def test_a_wrong_option_lists_the_right_ones(file):
    with pytest.raises(mr.SpecError, match="'begn'. Did you mean 'begin'"):
        mr.read(file("110 1;"), begn=1)


@pytest.mark.parametrize(
    ("name", "animals", "occasions"),
    [
        ("dipper.inp", 294, 7),
        ("capsid.inp", 1189, 13),
        ("indcov1.inp", 3499, 8),
        ("geese.inp", 21435, 6),
        ("mssurv.inp", 12022, 4),
        ("brownie.inp", 6835 + 8741, 18),
        ("geese_500.csv", 500, 6),
        ("stork_histories.txt", 321, 17),
        ("newt_stopover.txt", 713, 12),
    ],
)
def test_field_files(field, name, animals, occasions):
    data = mr.read(field / name)
    assert (data.n_animals, data.n_occasions) == (animals, occasions)


def test_the_storks_histories_give_the_papers_marray(field):
    table = mr.read(field / "stork_histories.txt", begin=1956).to_marray()
    assert table.to_frame().equals(mr.datasets.load("stork").to_frame())


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize("options", [{}, {"covariate_names": ["a", "b", "c"]}])
def test_chick_counts_are_refused(field, options):
    with pytest.raises(mr.DataError, match="counts are not capture histories"):
        mr.fit("cjs", field / "plover_mark.inp", **options)


HEADS = ["", *(text.partition("\n")[0] + "\n" for text, _, _ in TABLES.values()), "id,year\n"]
PIECES = [*"0011123,,,;. \n\n-\"'\t", "/*", "*/", "101", "NA", "a", "2001-05-20", "1e400", "²"]


@st.composite
def damaged(draw, texts):
    """A clean file with a few slips of the hand."""
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(text)))
        text = (
            text[:at] + draw(st.sampled_from(["", *PIECES])) + text[at + draw(st.integers(0, 4)) :]
        )
    return text


def any_text(heads, texts):
    soup = st.builds(
        lambda head, pieces: head + "".join(pieces),
        st.sampled_from(heads),
        st.lists(st.sampled_from(PIECES), max_size=25),
    )
    return soup | damaged(texts) | st.text() | st.binary()


@settings(max_examples=400)
@given(any_text(HEADS, [text for text, _, _ in TABLES.values()]), st.booleans())
def test_any_text_gives_a_container_or_a_data_error(tmp_path_factory, content, inp):
    path = tmp_path_factory.getbasetemp() / ("any.inp" if inp else "any.csv")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    try:
        data = mr.read(path)
    except mr.DataError:
        return
    assert overview(data).startswith(type(data).__name__)


def test_columns_that_outrun_the_releases_are_an_marray_only_if_said_to_be(file):
    path = file("year,released,2,3,4\n1,5,3,1,0\n2,5,0,1,1\n")
    assert isinstance(mr.read(path), mr.Recoveries)
    assert isinstance(mr.read(path, "marray"), mr.MArray)


def test_live_dead_tables_take_the_options_that_their_messages_name(file):
    path = file("ch,freq,site\n1100,4,a\n1000,6,A\n11,3,a\n")
    with pytest.raises(mr.DataError, match="pad=4"):
        mr.read(path, "recovery")
    expected = mr.Recoveries([[[4, 0], [0, 3]]], [[10, 3]], groups={"site": ["a"]})
    assert mr.read(path, "recovery", pad=4, merge_labels=True) == expected
