"""Passages, and the tables that hold them."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import markrecap_pymc as mr

nan = np.nan
DAYS = [[1.5, 2.25, 4], [1, nan, 3.5], [nan, nan, nan], [2, 3, nan]]
EXPECTED = mr.Passages(DAYS, ["weir", "dam", "sea"], fish=list("abcd"), removed=[0, 0, 0, 1])

WIDE_STAMPS = """Tag,Tagged,Release,weir,dam,sea,removed
a,2014-05-01,2014-05-07 00:00,2014-05-08 12:00,2014-05-09 06:00,2014-05-11 00:00,no
b,2014-05-01,2014-05-08 06:00,2014-05-09 06:00,,2014-05-11 18:00,no
c,2014-05-01,2014-05-08 06:00,,NA,,no
d,2014-05-01,2014-05-07 00:00,2014-05-09 00:00,2014-05-10 00:00,,yes
"""
LONG_DAYS = """fish,site,days,removed
a,sea,4,0
a,weir,1.5,0
a,dam,2.25,0
b,weir,1.25,0
b,weir,1,0
b,sea,3.5,0
c,,,0
d,weir,2,0
d,dam,3,1
"""
RELEASE_AS_A_SITE = """tag_id;station;timestamp;removed
a;Release;13/05/2014 00:00;
a;weir;14/05/2014 12:00;
a;dam;15/05/2014 06:00;
a;sea;17/05/2014 00:00;
b;Release;01/05/2014 00:00;
b;weir;02/05/2014 00:00;
b;sea;04/05/2014 12:00;
c;Release;01/05/2014 00:00;
d;Release;01/05/2014 00:00;
d;Weir;03/05/2014 00:00;
d;dam;04/05/2014 00:00;x
"""


def atlas(changes=()):
    start, rows = pd.Timestamp("2014-05-07 10:00"), []
    for fish, days in zip("abcd", DAYS, strict=True):
        for site, day in zip(EXPECTED.lines, days, strict=True):
            code = 0 if np.isnan(day) else 2 if (fish, site) == ("d", "dam") else 1
            when = start + pd.Timedelta(days=day) if code else ""
            rows.append(f"R1,1,{fish},2014-05-06 09:00:00,{start},{site},{code},{when}\n")
    text = "".join(rows)
    return text.replace(*changes, 1) if changes else text


@pytest.mark.parametrize(
    "text",
    [
        "fish,days_weir,days_dam,days_sea,removed\na,1.5,2.25,4,0\nb,1,,3.5,0\nc,,,,0\nd,2,3,,1\n",
        "id;weir;dam;sea;length;removed\na;1,5;2,25;4;90;0\nb;1;;3,5;91;0\nc;;;;92;0\nd;2;3;;93;1\n",
        WIDE_STAMPS,
        LONG_DAYS,
        RELEASE_AS_A_SITE,
        atlas(),
    ],
    ids=["written", "named", "stamps", "long", "release_as_a_site", "atlas"],
)
def test_every_layout_gives_the_same_passages(file, text):
    data = mr.read(file(text))
    np.testing.assert_allclose(data.days, DAYS)
    assert (data.lines, data.fish) == (EXPECTED.lines, EXPECTED.fish)
    assert data.removed.tolist() == [False, False, False, True]


def test_a_fish_seen_twice_at_a_line_keeps_its_first_time(file):
    data = mr.read(file(LONG_DAYS))
    assert (data.histories[1], data.days[1, 0]) == ("101", 1)
    assert any("first is kept; 1 were later" in note for note in data.notes)


def test_a_numeric_release_is_subtracted_only_on_request(file):
    path = file("id,release_day,t1,t2\na,5,6.5,7.25\nb,6,7,\n")
    assert mr.read(path, "passages", release="release_day").days[0].tolist() == [1.5, 2.25]
    assert mr.read(path, "passages", release=False).days[0].tolist() == [6.5, 7.25]


def test_a_mistyped_site_is_pointed_out(file):
    text = "fish,site,days\n" + "".join(f"{i},weir,1.0\n{i},dam,2.0\n" for i in range(30))
    notes = mr.read(file(text.replace("7,dam", "7,damm", 1))).notes
    assert any("'damm' detected only 1 fish" in note for note in notes)


def test_flags_and_codes_may_have_a_decimal_point(file):
    for text in (LONG_DAYS.replace(",0\n", ",0.0\n"), atlas().replace(",1,2014", ",1.0,2014")):
        assert mr.read(file(text)).removed.sum() == 1


def test_data_frames_with_timestamps(file):
    frame = pd.read_csv(file(WIDE_STAMPS), parse_dates=["Release", "weir", "dam", "sea"])
    data = mr.read(frame)
    np.testing.assert_allclose(data.days, DAYS)
    assert data.attributes["release_day"].tolist() == [0, 1.25, 1.25, 0]


def test_options_name_the_columns_and_the_lines(file):
    text = "who,where,when\n1,b,2014-05-03\n1,a,2014-05-02\n1,pond,2014-05-09\n2,a,2014-05-04\n"
    names = {"id": "who", "site": "where", "time": "when"}
    data = mr.read(file(text), **names, release="2014-05-01", lines="a,b")
    np.testing.assert_array_equal(data.days, [[1, 2], [3, nan]])
    assert "Detections at pond were left out." in data.notes
    assert any("never detected must be listed" in note for note in data.notes)


def test_a_covariate_is_never_taken_for_a_line_in_silence(file):
    path = file("fish,weir,dam,mass\na,1.5,2.5,20.5\nb,,3.5,\nc,1.2,,19.5\nd,,,22\n")
    with pytest.raises(mr.DataError, match="lines="):
        mr.read(path)
    assert list(mr.read(path, lines=["weir", "dam"]).attributes) == ["mass"]


def test_other_tables_are_not_taken_for_passages(file):
    histories = "id,y1,y2,y3,mass,fat\na,1,0,1,2.5,\nb,0,1,0,,1.5\nc,1,1,0,2.1,1.2\n"
    assert isinstance(mr.read(file(histories)), mr.Histories)
    log = "tag,site,date\na,north,2001-05-01\na,south,2002-05-01\nb,north,2001-06-01\n"
    with pytest.raises(mr.DataError, match="how long an occasion is"):
        mr.read(file(log))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG_DAYS.replace("a,dam,2.25", "a,dam,1.25"), "line 2: fish a is at line .* before it"),
        (WIDE_STAMPS.replace("05-11 18:00", "05-08 18:00"), "fish b is at line sea.*line weir"),
        (WIDE_STAMPS.replace("05-08 12:00", "05-06 12:00"), "fish a reaches line weir -0.5 days"),
        (WIDE_STAMPS.replace("b,2014-05-01,2014-05-08 06:00", "b,,"), "line 3: fish b has no time"),
        (WIDE_STAMPS.replace("\nb,", "\na,"), "line 3: fish a has a row already"),
        (WIDE_STAMPS.replace(",,no\nd", ",,yes\nd"), "fish c is marked as removed, but was never"),
        (LONG_DAYS.replace("a,dam,2.25,0", "a,dam,2.25,1"), "line 4: fish a .* not at its last"),
        (LONG_DAYS.replace("c,,,0", "c,,3,0"), "line 8: fish c has a time but no site"),
        (LONG_DAYS.replace("2.25", "2 d"), "line 4: days is '2 d'"),
        (atlas((",dam,0,", ",dam,1,")), "line 5: the code is 1 and the time is ''"),
        (atlas(("07 10:00:00,dam", "07 11:00:00,dam")), "fish a has more than one time of release"),
        ("fish,release,t1,t2\na,1,2.5,3.5\nb,2,,4.5\n", "release=False"),
    ],
)
def test_faults_name_the_place(file, text, message):
    with pytest.raises(mr.DataError, match=message):
        mr.read(file(text), kind="passages")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"days": [1, 2]}, "a row for each fish"),
        ({"days": [[0, 2]]}, "above zero"),
        ({"days": [[1, 2]], "lines": ["a", "a"]}, "the name 'a' 2 times"),
        ({"days": [[1, 2]], "removed": [1, 0]}, "each of the 1 fish"),
        ({"days": [[1, 2]], "attributes": {"x": [1, 2]}}, "2 rows"),
    ],
)
def test_the_container_checks_its_arguments(arguments, message):
    with pytest.raises(mr.DataError, match=message):
        mr.Passages(**arguments)


def test_names_stay_text_in_a_written_file(tmp_path):
    data = mr.Passages(DAYS, ["=1+1", "b, c", "3"], fish=["=A1", "007", "7", "@x"])
    data.write(tmp_path / "data.csv")
    assert "\n'=A1," in (tmp_path / "data.csv").read_text()
    assert mr.read(tmp_path / "data.csv") == data


def test_histories_start_with_the_release():
    histories = EXPECTED.to_histories()
    assert histories.histories == ["1111", "1101", "1000", "1110"]
    assert histories.freq.tolist() == [1, 1, 1, -1]


def test_the_atlas_field_file(field):
    data = mr.read(field / "atlas_single_release.csv")
    kept = Counter(np.array(data.histories)[~data.removed])
    expected = {"1111": 1965, "1100": 242, "1000": 90, "1110": 77, "0000": 76, "0111": 18}
    assert kept == expected | {"1101": 5, "0100": 3}
    assert (data.n_animals, data.removed.sum()) == (2499, 23)
    assert np.nanmedian(data.days, axis=0).round(2).tolist() == [0.77, 1.11, 3.26, 3.62]
