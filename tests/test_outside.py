"""A family from outside the package. The conformance suite runs on it too."""

import dataclasses

import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import betaln

import markrecap_pymc as mr

from .conformance import outside  # noqa: F401
from .support import Z, assert_close, draws_of, quiet_fit

TABLE = pd.DataFrame({"released": [10, 8], "weeks": 1, "alive": [7, 5], "site": ["a", "b"]})


def test_the_posterior_and_evidence_are_the_closed_forms():
    fit = quiet_fit("tagged", TABLE, priors={"phi": "Beta(2, 3)"})
    assert_close(draws_of(fit)["phi"], "mean", stats.beta(14, 9).mean())
    constant = stats.binom.logpmf([7, 5], [10, 8], 0.5).sum() + 18 * 0.6931471805599453
    assert (
        abs(fit.evidence().value - constant - betaln(14, 9) + betaln(2, 3)) < Z * fit.evidence().se
    )


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alive": [7, 9]}, "row 2: alive is 9"),
        ({"alive": [6.5, 5]}, "row 1: alive is 6.5"),
        ({"weeks": [1, None]}, "row 2: weeks is nan"),
    ],
)
def test_bad_rows_are_named(change, message):
    with pytest.raises(mr.DataError, match=message):
        mr.fit("tagged", TABLE.assign(**change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "cjs"}, "already a family"),
        ({"name": "fulmar"}, "already a published model"),
        ({"probabilities": "phi"}, "lists of names"),
        ({"probabilities": ["seed"]}, "cannot name"),
    ],
)
def test_a_family_is_checked(change, message):
    family = mr.Family(name="new", probabilities=["p"], response="y", likelihood=pm.Bernoulli.dist)
    with pytest.raises(mr.SpecError, match=message):
        mr.register(dataclasses.replace(family, **change))
