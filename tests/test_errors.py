"""Bad specifications are refused by name, before anything compiles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import markrecap_pymc as mr

from .support import problem_of
from .test_design import SMALL

pytestmark = pytest.mark.usefixtures("no_compiling")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"phi": "~ sx"}, "'sx'. Did you mean 'sex'.*Valid: time.*rain"),
        ({"phy": "~ 1"}, "'phy'. Did you mean 'phi'"),
        ({"phi": 0.5}, "not a formula.*fixed="),
        ({"phi": "phi ~ time"}, "right-hand side"),
        ({"phi": "~ time +"}, "cannot be parsed"),
        ({"phi": "~ 0"}, "no fixed terms"),
        ({"phi": "~ 2:time"}, "names no variable"),
        ({"phi": "~ trap"}, "only to p"),
        ({"phi": "~ poly(site, 2)"}, "Unknown function 'poly'"),
        ({"phi": "~ I(sex + 1)"}, "sex is not a number"),
        ({"phi": "~ I(sex == 'male')"}, "level of sex 'male'.*Valid: f, m"),
        ({"phi": "~ 1", "Phi": "~ time"}, "twice"),
        ({"priors": {"ph": "Beta(1, 1)"}}, "Did you mean 'phi'"),
        ({"priors": "Beta(1, 1)"}, "Give a dict"),
        ({"phi": "~ time", "priors": {"phi[2003]": "Beta(1, 1)"}}, r"Valid: phi, phi\[2001\]"),
        ({"priors": {"phi[2001]": "Beta(1, 1)"}}, "shared"),
        ({"priors": {"phi[m]": "Beta(1, 1)"}}, "shared"),
        ({"phi": "~ site", "priors": {"phi": "Beta(1, 1)"}}, "regression.*phi:site"),
        ({"phi": "~ site", "priors": {"phi:sit": "Normal(0, 1)"}}, "Did you mean 'phi:site'"),
        ({"priors": {"phi": "Bta(1, 1)"}}, "Did you mean 'Beta'"),
        ({"priors": {"phi": "Beta(-1, 1)"}}, "not a valid"),
        ({"priors": {"phi": "Beta(1)"}}, "not a valid"),
        ({"priors": {"phi": "Beta(1, 2, 0.5)"}}, "not a valid"),
        ({"priors": {"phi": "Beta(a=1, b=2)"}}, "takes alpha, beta"),
        ({"priors": {"phi": "Uniform(0.8, 0.2)"}}, "not a valid"),
        ({"priors": {"phi:Intercept": "Normal(0, -1)"}}, "not a valid"),
        ({"priors": {"phi": "Normal(0, 1)"}}, "outside 0 to 1"),
        ({"priors": {"phi": "Beta(1, 1)"}, "fixed": {"phi": 0.5}}, "fixed"),
        (
            {"phi": "~ sex:time", "priors": {"phi[m]": "Beta(2, 1)", "phi[2001]": "Beta(1, 2)"}},
            "ambiguous",
        ),
        ({"fixed": {"p": 1.5}}, "from 0 to 1"),
        ({"fixed": {"p": "half"}}, "must be a number"),
        ({"fixed": {"p[2001]": 0}}, "Unknown key in fixed"),
        ({"fixed": {"p[2002]": 0}}, "fixed at 0 on occasion 2002, but 2 animals"),
        ({"fixed": {"p": 1}}, "fixed at 1 on occasion 2002, but 1 live"),
        ({"fixed": {"phi[2002]": 0}}, "fixed at 0 from occasion 2002"),
        ({"fixed": {"phi[2002]": 1, "p[2003]": 1}}, "vanish"),
        ({"fixed": {"phi": 0.5, "p": 0.5}}, "nothing to estimate"),
        ({"init": {"phi": 1}}, "strictly between"),
        ({"init": {"phi": 0.9}, "priors": {"phi": "Uniform(0, 0.5)"}}, "outside its prior"),
        ({"skipped": "square"}, "Did you mean 'squared'"),
        ({"derived": ["khi"]}, "Did you mean 'chi'"),
        ({"begin": 1990}, "already read"),
        ({"draws": 0}, "draws is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"target_accept": 95}, "between 0 and 1"),
    ],
)
def test_specification_errors(arguments, message):
    with pytest.raises(mr.SpecError, match=message):
        mr.fit("cjs", SMALL, **arguments)


def test_an_unknown_model():
    with pytest.raises(mr.SpecError, match="Did you mean 'dipper_flood'.*Valid: cjs"):
        mr.fit("diper_flood")


def test_age_cannot_be_mistaken_for_time():
    with pytest.raises(mr.SpecError, match=r"ambiguous.*phi\[age=1\], phi\[time=1\]"):
        mr.fit("cjs", mr.Histories(["1110", "1011"]), phi="~ age", fixed={"phi[1]": 0.5})


def test_a_column_cannot_shadow_a_built_in_variable():
    data = mr.Histories(["110", "101"], attributes={"age": ["adult", "young"]})
    with pytest.raises(mr.SpecError, match="'age' is both built in and a column"):
        mr.fit("cjs", data, phi="~ age")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("dipper", {"phi": "~ age"}),
        ("dipper", {"p": "~ Cohort"}),
        ("dipper", {"fixed": {"phi[age=0]": 0.5}}),
        ("fulmar", {"phi": "~ Age"}),
        ("fulmar", {"p": "~ trap"}),
    ],
)
def test_a_table_refuses_what_it_is_not_sufficient_for(name, arguments):
    with pytest.raises(mr.SpecError, match="not record when each animal.*capture histories"):
        mr.fit("cjs", mr.datasets.load(name), **arguments)


@pytest.mark.parametrize(
    ("attributes", "formula", "message"),
    [
        ({"x": [1, np.nan]}, "~ x", "row 2: x is missing"),
        ({"x": [1, np.nan]}, "~ I(x > 0)", "row 2: x is missing"),
        ({"x": [2, np.inf]}, "~ x", "row 2: x is infinite"),
        ({"x": ["a", None]}, "~ x", "row 2: x is missing"),
        ({"x": [5, 0]}, "~ log(x)", r"row 2: log\(x\) is -inf"),
        ({"x1": [1, 2], "x2": [3, np.nan], "x3": [1, 2]}, "~ x", "row 2, occasion 2: x is missing"),
        ({"x1": [1, 2], "x2": [3, 4]}, "~ x", "occasion 3: x is missing"),
    ],
)
def test_a_value_that_is_needed_names_its_place(attributes, formula, message):
    with pytest.raises(mr.DataError, match=message):
        mr.fit("cjs", mr.Histories(["1101", "1010"], attributes=attributes), phi=formula)


@pytest.mark.parametrize(
    ("rows", "occasions", "formula", "message"),
    [
        (30_000, 3, "~ id", "30,000 values of id, nearly one an animal"),
        (30_000, 3, "~ nest", "over 5000 coefficients"),
        (8_000, 30, "~ nest + time", "needs a design of 116,000 rows"),
        (10_000, 101, "~ mass", "10,000 kinds of animal apart over 100 intervals"),
    ],
)
def test_a_design_that_is_too_large(monkeypatch, rows, occasions, formula, message):
    monkeypatch.setattr("markrecap_pymc.design._limits.MOST_PLACES", 500_000)
    i = np.arange(rows)
    attributes = {"id": i.astype(str), "nest": np.char.add("n", (i // 2).astype(str)), "mass": i}
    data = mr.Histories(["1" * occasions] * rows, attributes=attributes)
    with pytest.raises(mr.SpecError, match=message):
        mr.fit("cjs", data, phi=formula)


def test_a_typo_does_not_turn_a_covariate_into_a_factor():
    data = mr.Histories(["11"] * 6, attributes={"mass": ["1", "2", "3", "4", "5o", "6"]})
    with pytest.raises(mr.DataError, match="row 5: mass is the text '5o'"):
        mr.fit("cjs", data, phi="~ mass")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "needs data"),
        ("absent.inp", "Cannot read absent.inp"),
        ({"110"}, "Cannot read a set"),
        (mr.Histories(["1100", "1021"]), "row 2, occasion 3.*'2'.*multistate"),
        (mr.Histories(["001"]), "nothing about survival"),
    ],
)
def test_unusable_data(data, message):
    with pytest.raises(mr.DataError, match=message):
        mr.fit("cjs", data)


@pytest.mark.parametrize(
    "values",
    [{"phi": 0.5}, {"phi": 2, "p": 0.5}, {"phi": [0.5] * 3, "p": 0.5}, {"phi": np.nan, "p": 0}],
)
def test_loglik_checks_its_values(values):
    with pytest.raises(mr.SpecError):
        mr.loglik("cjs", SMALL, **values)


@pytest.mark.parametrize(
    "code",
    ["open({path!r}, 'w')", "I(__import__('os').mkdir({path!r}))", "{{site.tofile({path!r})}}"],
)
def test_formulas_and_priors_never_run_code(code, tmp_path):
    text = code.format(path=str(tmp_path / "made"))
    for arguments in ({"phi": f"~ {text}"}, {"priors": {"phi": f"Beta(1, {text})"}}):
        with pytest.raises(mr.SpecError):
            mr.fit("cjs", SMALL, **arguments)
    assert list(tmp_path.iterdir()) == []


WORDS = [*"+-*:/()^~|01,. `'", "time", "sex", "site", "Age", "rain", "I(", "C(", "log(", "**2", ">"]


@given(st.lists(st.sampled_from(WORDS), max_size=7).map("".join))
def test_any_formula_is_accepted_or_refused_in_our_words(text):
    try:
        problem = problem_of("cjs", SMALL, phi=text)
    except (mr.SpecError, mr.DataError):
        return
    assert np.isfinite(problem.parameters["phi"].matrix.x).all()
