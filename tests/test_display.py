"""What notebooks show."""

import pandas as pd
import pytest

import markrecap_pymc as mr

from .support import quiet_fit
from .test_report import HOSTILE, Page

HARMLESS = {"div", "p", "b", "br", "table", "thead", "tbody", "tr", "th", "td"}


def shown(thing):
    page = Page(thing._repr_html_())
    assert {tag for tag, _ in page.tags} <= HARMLESS
    return page.text


@pytest.mark.parametrize("name", mr.datasets.names())
def test_a_container_shows_all_that_it_prints(name):
    data = mr.datasets.load(name)
    text = "".join(shown(data).split())
    assert [word for word in repr(data).split() if word not in text] == []


@pytest.mark.parametrize(
    "data",
    [
        mr.Histories(["11"], attributes={HOSTILE: [HOSTILE]}),
        mr.MArray([[[1]]], [[2]], groups={HOSTILE: [HOSTILE]}),
        mr.Recoveries([[[1]]], [[2]], groups={HOSTILE: [HOSTILE]}),
        mr.Observations(pd.DataFrame({HOSTILE: [1]})),
    ],
    ids=lambda data: type(data).__name__,
)
def test_a_containers_labels_stay_text(data):
    assert HOSTILE in shown(data)


def test_results_show_their_tables_and_keep_labels_as_text():
    fit = quiet_fit("dipper_flood")
    average = mr.average({HOSTILE: fit, "constant": quiet_fit("dipper_constant")})
    assert HOSTILE in shown(average)
    for result in (fit, average, mr.mle("dipper_flood")):
        assert f"{result.summary().iloc[0, 0]:.3f}" in shown(result)
    selection = mr.select("stork_constant", parameter="phi", candidates=["rainfall"], seed=1)
    assert f"{selection.inclusion['rainfall']:.3f}" in shown(selection)
