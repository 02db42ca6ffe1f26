"""The container of yearly estimates, and its reader."""

import numpy as np
import pandas as pd
import pytest

import markrecap_pymc as mr

PLAIN = "year,estimate,se\n2001,10.5,1.5\n2002,12,2\n2004,9,1\n"
EXPECTED = mr.Counts([2001, 2002, 2004], [10.5, 12, 9], [1.5, 2, 1])
SPECIES = "Species,year,estimate,se,ponds\nA,1,5,1,3\nB,1,7,2,4\nA,2,6,1,5\nb,2,8,2,6\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Survey of ducks\n\nYEAR;Count;Std. Error\n2004;9;1\n2001;10,5;1,5\n2002;12;2\n",
        "yr N_hat SE\n2001 10.5 1.5\n2002 12 2\n2003 NA NA\n2004 9 1\n",
        "year,estimate,se\n2000,,\n2001,10.5,1.5\n2002,12,2\n2004,9,1\n2005,-,-\n",
    ],
)
def test_spellings_order_and_blank_years(file, text):
    assert mr.read(file(text)) == EXPECTED


def test_the_description_names_the_missing_years():
    assert "3 surveys (2001 to 2004)" in repr(EXPECTED)
    assert "without a survey: 2003" in repr(EXPECTED)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2002,12,0", r"line 3 \(year 2002\): the standard error is 0"),
        ("2002,12,-2", r"line 3 \(year 2002\): the standard error is -2"),
        ("2002,12,", "line 3.*the standard error is missing"),
        ("2002,,2", "line 3.*the estimate is missing"),
        ("2002,-999,2", "line 3.*the estimate is -999"),
        ("2002,many,2", "line 3: estimate is 'many'"),
        ("2001,12,2", "line 3: the year 2001 is repeated from data.csv, line 2"),
        ("2002.5,12,2", "line 3: the year is 2002.5"),
        ("20022,12,2", r"line 4 \(year 2004\) and data.csv, line 3 \(year 20022\)"),
    ],
)
def test_a_bad_row_is_named(file, row, message):
    with pytest.raises(mr.DataError, match=message):
        mr.read(file(PLAIN.replace("2002,12,2", row)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [3, 4], [1, 0]), r"row 2 \(year 2\): the standard error is 0"),
        (([1, 2], [3, 4, 5]), "3 values, but there are 2 years"),
        (([1, 2], [3, np.nan]), "1 survey"),
        (([1, 2], [3, np.inf]), "row 2.*inf"),
        (([1, np.nan], [3, 4]), "row 2: the year is nan"),
        (([1, 2], [0, 0], 1), "no estimate above zero"),
    ],
)
def test_the_container_checks_what_is_typed(arguments, message):
    with pytest.raises(mr.DataError, match=message):
        mr.Counts(*arguments)


@pytest.mark.parametrize("as_frame", [False, True])
def test_one_species_is_chosen_with_its_covariates(file, as_frame):
    source = pd.read_csv(file(SPECIES)) if as_frame else file(SPECIES)
    expected = mr.Counts([1, 2], [7, 8], 2, covariates={"ponds": [4, 6]})
    assert mr.read(source, species="B") == expected
    assert mr.read(source, species="B").notes == ("Only the species B was read, of A, B.",)
    with pytest.raises(mr.DataError, match=r"2 species \(A, B\).*species='A'"):
        mr.read(source)
    with pytest.raises(mr.SpecError, match="Unknown species 'C'"):
        mr.read(source, species="C")


def test_an_error_in_a_chosen_species_names_the_files_line(file):
    with pytest.raises(mr.DataError, match="line 5"):
        mr.read(file(SPECIES.replace("8,2", "8,0")), species="B")


def test_columns_can_be_named(file):
    path = file("year,mallard,mallard_se,teal\n1,5,1,9\n2,6,2,8\n")
    data = mr.read(path, estimate="Mallard", se="mallard_se")
    assert (data.estimate.tolist(), data.se.tolist()) == ([5, 6], [1, 2])
    with pytest.raises(mr.DataError, match="estimate="):
        mr.read(path, "counts")


@pytest.mark.parametrize("name", ["CV", "variance", "total_se", "lower 95"])
def test_a_column_of_errors_is_not_taken_for_a_covariate(file, name):
    path = file(f"year,count,{name}\n1,5,1\n2,6,2\n")
    with pytest.raises(mr.DataError, match=f"has '{name}'"):
        mr.read(path)
    assert mr.read(path, se=False).se is None


def test_standard_errors_can_be_set_aside(file):
    data = mr.read(file(PLAIN), se=False)
    assert data == mr.Counts(EXPECTED.year, EXPECTED.estimate)
    assert "'se' was left out" in data.notes[0]


def test_covariates_of_years_without_a_survey_survive_writing(tmp_path):
    ponds = {"year": [2001, 2002, 2003, 2004, 2005], "ponds": [1, 2, 3, 4, 5], "w": [*"=abab"]}
    data = EXPECTED.with_covariates(ponds)
    data.write(tmp_path / "out.csv")
    assert mr.read(tmp_path / "out.csv") == data != EXPECTED


def test_tables_of_animals_are_not_taken_for_counts(file):
    assert isinstance(
        mr.read(file("ch,year,count\n101,1,3\n110,2,4\n"), freq="count"), mr.Histories
    )
    assert isinstance(mr.read(file("ring,year,n\na,1,3\na,2,4\nb,2,1\n")), mr.Histories)
