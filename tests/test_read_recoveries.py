import pytest

import markrecap_pymc as mr

TABLE = mr.Recoveries([[3, 2, 1], [0, 4, 2]], [30, 40], begin=2001)
LIVE_DEAD = {
    "110000": 3,
    "100100": 2,
    "100001": 1,
    "100000": 24,
    "001100": 4,
    "001001": 2,
    "001000": 34,
}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,released,2002,2003,2004\n2001,30,3,2,1\n2002,40,0,4,2\n", {}),
        ("Year;Banded;2001;2002;2003\n2001;30;3;2;1\n2002;40;-;4;2\n", {}),
        ("year ringed 2001 2002 2003\n2001 30 3 2 1\n2002 40 4 2\n", {}),
        ("year ringed 2002 2003 2004\n2001 30 3 2 1\n2002 40 4 2\n", {}),
        ("year,2001,2002,2003,never recovered\n2002,,4,2,34\n2001,3,2,1,24\n", {}),
        ("/* a */ recovery matrix group=1;\n03 02 01;\n 04 02;\n30 40;\n", {"begin": 2001}),
        ("RECOVERY MATRIX GROUP = 1;3 2 1;0 4 2;30 40;", {"begin": 2001}),
        ("".join(f"{h} {n};\n" for h, n in LIVE_DEAD.items()), {"kind": "recovery", "begin": 2001}),
        (
            "ch,freq\n" + "".join(f"{h},{n}\n" for h, n in LIVE_DEAD.items()),
            {"kind": "recovery", "begin": 2001},
        ),
    ],
)
def test_each_form_gives_the_same_table(file, text, options):
    assert mr.read(file(text), **options) == TABLE


def test_groups_of_matrices_follow_their_numbers(file):
    path = file("recovery matrix group=2; 1 1; 9; recovery matrix group=1; 2 0; 8;")
    data = mr.read(path, groups={"age_class": ["adult", "young"]}, ringed_as="age_class")
    assert data.released.tolist() == [[8], [9]]
    assert data.groups["ringed_as"].tolist() == ["adult", "young"]


def test_a_column_that_follows_the_year_is_a_covariate_of_time(file):
    text = "sex,year,ringed,frost,1,2\nf,1,9,3,1,1\nf,2,9,7,0,1\nm,1,8,3,2,0\nm,2,8,7,0,0\n"
    data = mr.read(file(text))
    assert (list(data.groups), data.covariates["frost"].tolist()) == (["sex"], [3, 7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,ringed,1,2\n1,3,2,2\n", "line 2.*4 recoveries but only 3"),
        ("year,ringed,1,2\n1,9,2,2\n2,9,1,2\n", "line 3.*earlier"),
        ("year,ringed,1,2,4\n1,9,2,2,1\n", "after 2 is not the next year"),
        ("year,ringed,1,2\n1,9,2,2\n1,9,1,2\n", "line 3.*already a ringing"),
        ("year,ringed,1,2\n1,9,2,2\n3,9,0,0\n", "line 3.*no year of recovery"),
        ("recovery matrix group=1;\n3 2 1;\n4 2;\n", "line 3.*number ringed"),
        ("recovery matrix group=1;\n3 2 1;\n4;\n30 40;", "line 3.*1 counts"),
        ("1000 1;\n1101 1;", "line 2.*two deaths"),
        ("1000 1;\n0110 1;", "line 2.*before any ringing"),
        ("100 1;", "odd length"),
    ],
)
def test_errors_name_the_place(file, text, message):
    with pytest.raises(mr.DataError, match=message):
        mr.read(file(text), kind="recovery")


def test_live_recaptures_are_refused(field):
    with pytest.raises(mr.DataError, match="ld1.inp, line 2.*live recapture"):
        mr.fit("recovery", field / "ld1.inp", ringed_as="adult")


def test_recoveries_are_never_taken_for_recaptures(field, file):
    for path in (field / "brownadt.inp", file("year,released,2,3,4\n1,30,3,2,1\n2,40,0,4,2\n")):
        with pytest.raises(mr.DataError, match="not Recoveries"):
            mr.fit("cjs", path)
