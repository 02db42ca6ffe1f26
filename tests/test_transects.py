"""Reading, checking and writing line transect data."""

import math

import pytest

import markrecap_pymc as mr

HEADER = "Region.Label,Area,Sample.Label,Effort,distance\n"
FLAT = HEADER + "North,100,1,2.5,1.5\nNorth,100,2,4,\n"
METRIC = {"distance": "m", "effort": "km", "area": "ha"}


def sizes(data):
    return data.n_detections, data.n_transects, data.total_effort


def test_a_blank_distance_is_a_transect_with_no_detections(file):
    data = mr.read(file(FLAT))
    assert sizes(data) == (1, 2, 6.5)
    assert data == mr.Transects([1.5, None], [2.5, 4], transect=[1, 2], stratum="North", area=100)


def test_a_label_that_repeats_across_strata_is_two_transects(file):
    assert sizes(mr.read(file(HEADER + "North,9,1,2,1\nSouth,5,1,2,3\n"))) == (2, 2, 4)


def test_labels_stay_text(file):
    assert mr.read(file(HEADER + "A,0,1.1,2,1\nA,0,1.10,2,3\n")).n_transects == 2


@pytest.mark.parametrize(
    "text",
    [
        FLAT.replace(",", ";").replace(".5", ",5"),
        FLAT.replace(",\n", ",NA\n").replace(",", " "),
        "Distances\n\n" + FLAT.replace(HEADER, HEADER.upper()),
        FLAT.replace(HEADER, "stratum,area,transect,length,perp_dist\n"),
    ],
)
def test_other_spellings_of_a_flat_file(file, text):
    assert mr.read(file(text)) == mr.read(file(FLAT))


@pytest.mark.parametrize(
    "text", ["distance\n2.25\n10.5\n3\n", "2.25\n10.5\n3\n", "Distance\n2,25\n10,5\n3\n"]
)
def test_a_bare_list_with_a_line_length(file, text):
    assert mr.read(file(text), effort=1000) == mr.Transects([2.25, 10.5, 3], 1000)


def test_a_list_of_numbers_is_data_for_the_family():
    value = mr.loglik("distance", [0, 2], effort=5, sigma=2)
    assert value == pytest.approx(-math.log(2 * math.pi) - 0.5)


@pytest.mark.parametrize(
    "text", ["ch,distance\n011,4\n110,2\n", "y1,y2,y3,distance,length\n0,1,1,4,7\n1,1,0,2,9\n"]
)
def test_marked_animals_with_a_distance_are_not_transects(file, text):
    assert isinstance(mr.read(file(text)), mr.Histories)


def test_units_come_from_the_option_or_the_headers(file):
    headed = FLAT.replace(HEADER, "Region.Label,Area [ha],Sample.Label,Effort (km),distance_m\n")
    words = {"distance": "Metres", "Effort": "kilometer", "area": "hectares"}
    assert mr.read(file(headed)).units == mr.read(file(FLAT), units=words).units == METRIC
    assert mr.Transects([1], 1, units="ft,nautical miles").units["area"] == "nmi2"
    assert mr.Transects([1], 1, units="m,m,square km").units["area"] == "km2"
    with pytest.raises(mr.DataError, match="distance_m is in m, but .* in ft"):
        mr.read(file(headed), units={"distance": "ft"})


def test_repeats_multiply_effort(file):
    path = file("Sample.Label,Effort,repeats,distance\n1,2,3,1\n2,5,2,1\n")
    efforts = [mr.read(path, repeats=r).total_effort for r in (None, "repeats", 1, 4)]
    assert efforts == [7, 16, 7, 28]


def test_bins_sizes_and_attributes_survive_writing(file, tmp_path):
    text = "Sample.Label,Effort,distbegin,distend,size,who\n=1,2,0,5,3,=A1\n=1,2,5,9,1,b\n2,4,,,,\n"
    data = mr.read(file(text), units="m,km,acres")
    assert data.distances.tolist() == [[0, 5], [5, 9]]
    data.write(tmp_path / "again.csv")
    assert mr.read(tmp_path / "again.csv") == data
    assert "\n0,'=1,2.0,0.0,5.0,3.0,'=A1\n" in (tmp_path / "again.csv").read_text()


def test_a_blank_among_detections_is_noted(file):
    [note] = mr.read(file(FLAT + "North,100,1,2.5,\n")).notes
    assert "line 4" in note


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ducknest.RData", (534, 20, 2575)),
        ("minke.RData", (90, 25, 1842.79)),
        ("montrave_line.csv", (343, 19, 4.83)),
    ],
)
def test_field_files(field, name, expected):
    assert sizes(mr.read(field / name)) == pytest.approx(expected)


BINS = "Sample.Label,Effort,distbegin,distend\n1,2,0,10\n"
SIZED = "Sample.Label,Effort,distance,size\n1,2,3,1\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FLAT + "North,100,1,2.5,-3\n", {}, "line 4: distance is -3"),
        (FLAT + "North,100,1,2.5,3 m\n", {}, "line 4: distance is '3 m'"),
        (FLAT + "North,100,1,3,1\n", {}, "line 4: effort is 3, but data.csv, line 2 has 2.5"),
        (FLAT + "North,100,3,0,1\n", {}, "line 4: effort is 0"),
        (FLAT + "North,100,3,,1\n", {}, "line 4: effort is missing"),
        (FLAT + "North,90,3,1,1\n", {}, "line 4: area is 90, but .* the same stratum"),
        (FLAT + "South,0,3,1,1\n", {}, "line 4: area is 0. Give every stratum"),
        (FLAT + "North,100,,1,1\n", {}, "line 4: the transect has no label"),
        (FLAT + "north.,100,3,1,1\n", {}, "line 4: the stratum 'north.' is much like 'North'"),
        ("distance\n2\nNA\n", {"effort": 5}, "line 3 has no distance"),
        (FLAT, {"effort": 5}, "has a column Effort"),
        (FLAT, {"units": {"distance": "m"}}, "but not that of effort"),
        (FLAT, {"units": "m,km"}, "but not that of area"),
        (FLAT, {"units": "m,km,km"}, "Unknown unit of area 'km'"),
        (FLAT, {"repeats": 0}, "repeats is 0"),
        (BINS + "1,2,5,15\n", {}, "line 2: the bin from 0 to 10 overlaps"),
        (BINS + "1,2,10,\n", {}, "line 3: the bin runs from 10 to nan"),
        (SIZED + "1,2,4,\n", {}, "line 3: size is missing"),
        (SIZED + "1,2,,5\n", {}, "line 3: size is 5. But the row has no distance"),
        ("Sample.Label,Effort,distance,count\n1,2,3,4\n", {}, "rename={'count': 'size'}"),
        ("Effort,distance\n2,3\n", {}, "no Sample.Label"),
        ("distance\n2\n3\n", {}, "effort=1000"),
        ("y,who\n2,a\n", {"kind": "transects"}, "needs a column called distance"),
    ],
)
def test_a_wrong_file_names_its_fault(file, text, options, message):
    with pytest.raises((mr.DataError, mr.SpecError), match=message):
        mr.read(file(text), **options)


def test_one_effort_for_each_transect_is_not_one_for_each_row():
    with pytest.raises(mr.DataError, match="effort has 2 values, but there are 3 rows"):
        mr.Transects([1, 2, 3], [5, 6], transect=[1, 1, 2])
