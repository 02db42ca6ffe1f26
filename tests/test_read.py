import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import markrecap_pymc as mr

EXPECTED = mr.Histories(
    ["110", "011", "1.1"],
    [2, 1, -1],
    2001,
    attributes={"sex": ["mâle", "f", "f"], "mass": [1.5, 2, 3.25]},
)
TABLES = {
    "rmark": ("ch,freq,sex,mass\n110,2,mâle,1.5\n011,1,f,2\n1.1,-1,f,3.25\n", {"begin": 2001}),
    "wide": (
        "y2001,y2002,y2003,freq,sex,mass\n1,1,0,2,mâle,1.5\n0,1,1,1,f,2\n1,.,1,-1,f,3.25\n",
        {},
    ),
}
SAVED_AS = {
    "plain": lambda t: t,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "windows": lambda t: t.replace("\n", "\r\n").encode("cp1252"),
    "old_mac": lambda t: t.replace("\n", "\r"),
    "spaces": lambda t: t.replace(",", "   "),
    "padded": lambda t: t.replace(",", " , "),
    "french": lambda t: t.replace(",", ";").replace(".5", ",5").replace(".25", ",25"),
    "title": lambda t: "Dippers of 2001\n\n" + t,
    "blank_rows": lambda t: t.replace("\n", "\n,,,\n\n"),
    "trailing_separator": lambda t: t.replace("\n", ",\n"),
    "upper_case": lambda t: t.replace("ch,", "CH,").replace("freq", "Freq"),
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("saved", SAVED_AS)
def test_tables_however_they_were_saved(file, table, saved):
    text, options = TABLES[table]
    assert mr.read(file(SAVED_AS[saved](text)), **options) == EXPECTED


@pytest.mark.parametrize("table", TABLES)
def test_data_frames(table):
    text, options = TABLES[table]
    assert mr.read(pd.read_csv(io.StringIO(text), dtype={"ch": str}), **options) == EXPECTED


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
        ("year,released,2,3,4\n1,5,3,1,0\n2,5,0,1,1\n", "dead recoveries.*kind='marray'"),
        ("id,y1,y2\na,1,0\nb,1,1\nTotal,2,1\n", "line 4 holds totals"),
        ("year,released,2,3\n1,5,3,NA\n2,5,NA,1\n", "line 2.*'NA'"),
        ("year,released,2,3\n1,5,3,\n2,5,,\n", "column '3' is empty"),
        ("year,marked,resighted,last_seen\n1,5,-,2\n2,,3,3\n", "line 3.*'marked' is blank"),
        (b"PK\x03\x04", "workbook"),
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
def test_chick_counts_are_refused(field):
    with pytest.raises(mr.DataError, match="counts are not capture histories"):
        mr.fit("cjs", field / "plover_mark.inp", covariate_names=["a", "b", "c"])


HEADS = ["", "ch,freq\n", "y1,y2,x\n", "year,released,2,3\n", "year,marked,resighted,last_seen\n"]
PIECES = [*"0011123,,,;. \n\n-\"'\t", "/*", "*/", "101", "NA", "a"]


@given(st.sampled_from(HEADS), st.lists(st.sampled_from(PIECES), max_size=25), st.booleans())
def test_any_text_gives_a_container_or_a_data_error(tmp_path_factory, head, pieces, inp):
    path = tmp_path_factory.getbasetemp() / ("any.inp" if inp else "any.csv")
    path.write_text(head + "".join(pieces))
    try:
        data = mr.read(path)
    except mr.DataError:
        return
    assert data.n_animals > 0
    assert repr(data)
