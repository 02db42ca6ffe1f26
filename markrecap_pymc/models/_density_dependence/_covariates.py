"""The formula for growth. A covariate in one year acts on the growth from it to the next."""

import numpy as np

from markrecap_pymc._errors import SpecError, listing, unknown
from markrecap_pymc._labels import label
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._formula import parse_formula
from markrecap_pymc.design._grid import Grid, Variable, column_values
from markrecap_pymc.design._links import Link
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.models._density_dependence._series import Series

LINK = Link.identity(mean=0.0, sd=1.0, term_sd=0.5)
BUILT_IN = ("time", "Time")


def needed(growth: Parameter) -> list[str]:
    """The covariates that a forecast must be given."""
    return [name for name in growth.formula.names if name not in BUILT_IN]


def growth_parameter(series: Series, spec: Spec) -> Parameter:
    """Its design and its rows. `Coefficients` declares its variables, along with the slopes."""
    formula = parse_formula(spec.formulas.get("growth", "~ 1"), "growth")
    where = f"The formula for growth, {formula.text!r},"
    if formula.groupings or formula.smooths:
        raise SpecError(
            f"{where} has a random effect or a spline, which growth does not take: the process "
            "noise is its random effect of year. For a curve, write x + I(x**2)."
        )
    if () not in formula.terms:
        raise SpecError(f"{where} has no intercept. Keep it, and use fixed={{'beta[0]': 0}}.")
    starts, covariates = series.years[:-1].astype(float), series.data.covariates
    variables = {
        "time": Variable.of(starts[None], "time", factor=True),
        "Time": Variable.of(starts[None] - starts[0], "time"),
    }
    for name in formula.names:
        if name not in [*BUILT_IN, *covariates]:
            raise SpecError(unknown("variable in a formula", name, [*BUILT_IN, *covariates]))
        if name in BUILT_IN and name in covariates:
            raise SpecError(f"{name!r} is both built in and a covariate. Rename the covariate.")
        if name in covariates:
            values = column_values(covariates[name].reindex(starts))
            factor = values.levels is not None
            variables[name] = Variable(Values(values.array[None], values.levels), "time", factor)

    def place(name: str, row: int, slot: int) -> str:
        given = covariates[name].dropna().index if name in covariates else []
        return f"In {label(starts[slot])} ({name} is given for {listing(map(label, given), 8)})"

    live = np.ones((1, len(starts)), bool)
    grid = Grid(variables, live, ~live, np.ones(1), place)
    growth = Parameter("growth", formula, grid, Spec(spec.family), LINK)
    if len(growth.terms) >= max(len(starts), 2):
        raise SpecError(
            f"{where} gives each year a growth of its own, which the process noise already does. "
            "Use covariates, or Time for a trend."
        )
    if formula.names and len(growth.terms) == 1:
        raise SpecError(f"{where} has no covariate that differs between years. Use '~ 1'.")
    return growth
