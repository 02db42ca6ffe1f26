import numpy as np
import pytest

import markrecap_pymc as mr
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.io._dates import is_date, parse_dates


def parse(text, order=None, **options):
    return parse_dates(text.split("|"), "date", Origin("a.csv"), order, **options)


@pytest.mark.parametrize(
    "text",
    [
        "1998-05-07|1998-03-25",
        "1998/5/7|1998/3/25",
        "19980507|19980325",
        "07/05/1998|25/03/1998",
        "5/7/1998|3/25/1998",
        "7.5.1998|25.3.1998",
        "7. 5. 1998|25. 3. 1998",
        "07/05/98|25/03/98",
        "98-05-07|98-03-25",
        "7-May-98|25-Mar-98",
        "07MAY1998|25MAR1998",
        "May 7, 1998|March 25th, 1998",
        "Thursday, May 7, 1998|Wed 25 Mar 1998",
        "7 mai 1998|25. März 1998",
        "1998-05-07T00:00:00Z|1998-03-25 12:00 AM",
    ],
)
def test_spellings_of_two_days(text):
    assert parse(text).tolist() == np.array(["1998-05-07", "1998-03-25"], "M8[us]").tolist()
    assert all(map(is_date, text.split("|")))


@pytest.mark.parametrize(
    ("text", "options", "time"),
    [
        ("2014-05-07 13:32:31.25", {}, "2014-05-07T13:32:31.25"),
        ("5/17/2014 1:32 PM", {}, "2014-05-17T13:32"),
        ("2014-05-07T23:30:00-07:00", {}, "2014-05-08T06:30"),
        ("2014-05-07T23:30:00-07:00", {"local": True}, "2014-05-07T23:30"),
        ("03/04/2014", {"order": "dmy"}, "2014-04-03"),
        ("03/04/2014", {"order": "mdy"}, "2014-03-04"),
        ("04/04/2014", {}, "2014-04-04"),
        ("NA", {}, "NaT"),
    ],
)
def test_times(text, options, time):
    np.testing.assert_array_equal(parse(text, **options), np.array([time], "M8[us]"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("04/04/2014|03/04/2014", "row 2.*date_order='dmy' for 03 April 2014 or date_order='mdy'"),
        ("25/03/19", "date_order='dmy' for 25 March 2019 or date_order='ymd'"),
        ("25/03/2014|03/25/2014", "row 2.*does not fit the dates above"),
        ("2014-04-03|25/03/2014", "row 1.*swaps day and month"),
        ("2014-02-30", "row 1.*not a date"),
        ("2014-02-03 25:00", "not a date"),
        ("41766", "day number"),
        ("2014-05-07 10:00+02:00|2014-05-07 11:00", "row 2.*no time zone"),
    ],
)
def test_dates_that_are_refused(text, message):
    with pytest.raises(mr.DataError, match=message):
        parse(text)


def test_what_was_inferred_is_noted():
    notes = []
    parse("07/05/98|25/03/01", notes=notes)
    assert notes == [
        "In date, dates were read as day, month, year.",
        "In date, two-digit years were read as 1998 to 2001.",
    ]
