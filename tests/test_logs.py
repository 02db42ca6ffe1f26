"""Capture logs and E-SURGE files."""

import pytest

import markrecap_pymc as mr

LOG = """ring,date,sex,mass,site
a,2001-05-20,F,10,north
b,2001-06-21,M,,south
a,2001-07-22,f,11,south
b,2004-05-23,M,13,south
c,2002-05-24,,14,north
a,2002-05-25,F,15,south
c,2004-05-26,F,16,north
"""


def pooled(data):
    frame = data.to_frame()
    if "sex" in frame:
        frame["sex"] = frame["sex"].str.lower()
    return frame.groupby([name for name in frame if name != "freq"])["freq"].sum().to_dict()


def test_a_log_worked_by_hand(file):
    data = mr.read(file(LOG))
    attributes = {
        "id": list("abc"),
        "sex": list("FMF"),
        "mass": [10, None, 14],
        "site": ["north", "south", "north"],
    }
    assert data == mr.Histories(["11.0", "10.1", "01.1"], begin=2001, attributes=attributes)
    for said in [
        "7 captures",
        "Each year is one occasion",
        "Nothing was caught in 2003",
        "1 captures repeat",
        "'f' as 'F'",
        "the first is kept. Animals concerned: mass (2), site (1)",
        "that uses them. Animals concerned: sex (1)",
    ]:
        assert said in repr(data)


def test_the_order_of_rows_does_not_matter(file):
    head, *rows = LOG.splitlines()
    backwards = mr.read(file("\n".join([head, *rows[::-1]])), state="site").to_frame()
    expected = mr.read(file(LOG), state="site").to_frame()
    by_id = [f.astype(object).set_index("id").sort_index() for f in (backwards, expected)]
    assert by_id[0].equals(by_id[1])


@pytest.mark.parametrize(
    ("text", "options", "histories", "occasions"),
    [
        (LOG, {"missing": "zero"}, "1100 1001 0101", "2001 2002 2003 2004"),
        (LOG, {"state": "site"}, "NS.0 S0.S 0N.N", "2001 2002 2003 2004"),
        (LOG, {"year_start": 7}, "11.0 10.1 01.1", "2000 2001 2002 2003"),
        ("id,year\na,1\na,2\nb,2", {"begin": 2001}, "11 01", "2001 2002"),
        ("who,trip\na,S9\na,S10", {"id": "WHO", "occasion": "trip"}, "11", "9 10"),
        ("id,time\na,0.5\na,2\nb,2", {}, "11 01", "0.5 2"),
        ("id,date\na,2001-01-31\na,2001-02-01\nb,2001-04-30", {"period": "month"}, "11.0 00.1", ""),
        ("id,date\na,2001-01-01\na,2001-01-07\nb,2001-01-08", {"period": "week"}, "10 01", "1 2"),
        ("id,date\na,2001-01-01\na,2001-01-07\nb,2001-01-08", {"period": 3}, "1.1 0.1", "1 2 3"),
        ("id,date\na,2001-01-01\na,2001-01-07", {"occasion": "date"}, "11", "1 7"),
        ("id;Jour;Mois;Année\na;1;mai;2001\na;2;5;2001", {"period": "day"}, "11", "1 2"),
        ("id,Jahr,Monat,Tag\na,2001,5,1\na,2001,5,2", {"period": "day"}, "11", "1 2"),
        ("id,a,b,c\nx,5,13,2001\nx,5,14,2001", {"date": list("abc"), "period": 1}, "11", "1 2"),
        ("id,date\na,2001-01-01T23:00-08:00\na,2001-01-02T01:00-08:00", {"period": 1}, "11", ""),
        ("id,year,state\na,1,A\na,2,B\nb,2,A", {}, "AB 0A", "1 2"),
        ("id,year\nNA,1\nNA,2\nAB,2\nND,1", {}, "11 01 10", "1 2"),
    ],
)
def test_binning(file, text, options, histories, occasions):
    data = mr.read(file(text), **options)
    assert data.histories == histories.split()
    assert not occasions or data.occasions.tolist() == list(map(float, occasions.split()))


@pytest.mark.parametrize(
    ("text", "message", "remedy", "histories"),
    [
        ("id,date\na,2001-05-01\na,2001-06-01", "period=", {"period": "month"}, "11"),
        (
            "id,date\na,01/02/2001\na,01/03/2001",
            "line 2.*date_order='dmy'",
            {"date_order": "mdy", "period": "day"},
            "11",
        ),
        (
            "id,date\na,2001-12-20\na,2002-01-20\nb,2003-01-20",
            "cut each field season.*year_start=7",
            {"year_start": 7},
            "10 01",
        ),
        ("id,year\nRb,1\nRB,2\nRb,2", "line 3.*merge_labels", {"merge_labels": False}, "11 01"),
        ("id,year\n7,1\n007,2\n7,1", "'007'.*merge_labels", {"merge_labels": True}, "11"),
        ("id,year,seen\na,1,1\na,2,0\nb,2,1", "state='seen'", {"state": "seen"}, "10 01"),
        ("id,year,z\na,1,yes\na,2,no\nb,1,no\nb,2,yes", "state='z'", {"state": "z"}, "10 01"),
        ("id,ring,year\n1,a,1\n2,a,2", "id=.*id, ring", {"id": "ring"}, "11"),
        ("id,year,session\na,2001,1\na,2001,2", "occasion=", {"occasion": "session"}, "11"),
        ("id,year,jan,feb\na,2001,1,0", "columns=", {"columns": ["jan", "feb"]}, "10"),
    ],
)
def test_an_ambiguous_log_names_the_option_that_settles_it(file, text, message, remedy, histories):
    with pytest.raises(mr.DataError, match=message):
        mr.read(file(text))
    assert mr.read(file(text), **remedy).histories == histories.split()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,year\na,1\nND,2\na,2", {}, "line 3.*marks no animal"),
        ("id,year\n9.82E+14,1\n9.82E+14,2", {}, "line 2.*rounded"),
        ("id,year\na,1\na,", {}, "line 3.*remove the row"),
        ("id,date\na,2001-01-01\na,NA", {"period": 1}, "line 3: date is missing"),
        ("id,year,month,day\na,2001,2,3\na,2001,2,30", {}, "line 3.*not a date"),
        ("id,year\na,2001\na,20012", {}, "2001 to 20012.*5,000 occasions"),
        ("id,year\na,2001\na,2001", {}, "only one occasion"),
        ("id,year,s\na,1,A\na,2,", {"state": "s"}, "line 3.*needs its state"),
        ("id,year,s\na,1,1\na,2,1\nb,1,0", {"state": "s"}, "line 4.*b is never caught"),
        ("id,year,dead\na,1,1\na,2,0", {"removed": "dead"}, "line 2.*caught again.*line 3"),
        ("H: S: mass\n10 1 2", {}, "mass.*not an E-SURGE heading"),
        ("H: H: S:\n1 12 1", {}, "line 2.*one character"),
        ("H: S:\n/* open\n10 1", {}, "line 2.*never closed"),
    ],
)
def test_refusals(file, text, options, message):
    with pytest.raises(mr.DataError, match=message):
        mr.read(file(text), **options)


def test_a_removal_is_a_loss_on_capture(file):
    data = mr.read(file("id,year,dead\na,1,\na,2,yes\nb,1,no\nb,3,"), removed="dead")
    assert (data.histories, data.freq.tolist()) == (["110", "101"], [-1, 1])


@pytest.mark.parametrize(
    ("text", "season"),
    [
        ("id,date\na,2001-09-01\na,2001-09-04\nb,2001-09-02\na,2002-08-30\na,2002-08-31", "year"),
        ("id,day,year\na,244,2001\na,247,2001\nb,245,2001\na,242,2002\na,243,2002", "year"),
        ("id,day,fall\na,1,2001\na,4,2001\nb,2,2001\na,1,2002\na,2,2002", "Fall"),
        ("id,Year,Mo,Day\na,2001,9,1\na,2001,9,4\nb,2001,9,2\na,2002,8,30\na,2002,8,31", "Year"),
    ],
)
def test_seasons_are_counted_in_days_from_their_start(file, text, season):
    attributes = {"id": list("aba"), "season": ["2001", "2001", "2002"]}
    expected = mr.Histories(["1001", "0100", "11.."], attributes=attributes)
    assert mr.read(file(text), season=season) == expected
    closed = mr.read(file(text), season=season, missing="unsampled")
    assert closed.histories == ["10.1", "01.0", "11.."]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"id": "ID ind", "occasion": "Annee"},
        {"id": "ID ind", "date": "Annee", "period": "year"},
        {"id": "ID ind", "date": ["Jour", "Mois", "Annee"], "period": "year"},
    ],
)
def test_the_turtles(field, options):
    data = mr.read(field / "turtle_capture_log.csv", **options)
    assert (data.n_animals, *data.occasions[[0, -1]]) == (488, 1988, 2016)
    assert data.unsampled.tolist() == [2012, 2013]
    assert "1,031 captures" in repr(data)
    assert list(data.attributes["Sexe"].cat.categories) == ["F", "M", "ind"]
    assert "Bois Rescapé" in set(data.attributes["site capture"])
    assert data.attributes["Poids (g)"].dtype == float


@pytest.mark.parametrize(
    "text",
    [
        "H: S: RC: $COV:nest COV:mass\n110 2 0 07 1.5\n011 1 -1 12 2",
        "/* a, b; c */\nH:1 H: H:3 S: $COV:nest COV:mass\n1 1 0 2 07 1.5 /* x */\n0 1 1 -1 12 2",
        "H:\tH:\tH:\tS:\t$COV:nest\tCOV:mass\n1\t1\t0\t2\t07\t1,5\n0\t1\t1\t-1\t12\t2",
    ],
)
def test_headed_files(file, text):
    attributes = {"nest": ["07", "12"], "mass": [1.5, 2]}
    assert mr.read(file(text)) == mr.Histories(["110", "011"], [2, -1], attributes=attributes)


def test_several_sizes_are_groups(file):
    data = mr.read(file("H:1990 H:1993 S:m S:f\n1 1 2 3\n1 0 0 4"))
    expected = mr.Histories(["11", "11", "10"], [2, 3, 4], 1990, 3, attributes={"group": [*"mff"]})
    assert data == expected


@pytest.mark.parametrize("name", ["dipper.rda", "dipper_headed.txt"])
def test_the_three_dipper_files_are_one_data_set(field, dipper, name):
    assert pooled(mr.read(field / name)) == pooled(dipper)


def test_the_two_geese_files_are_one_data_set(field):
    assert mr.read(field / "geese_headed.txt") == mr.read(field / "geese.inp", begin=1984)
