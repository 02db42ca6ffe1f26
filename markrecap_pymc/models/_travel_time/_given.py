"""The likelihood and the simulator at values that the user gives."""

from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._passages import Passages
from markrecap_pymc.models._given import check_probabilities
from markrecap_pymc.models._travel_time._fish import Fish
from markrecap_pymc.models._travel_time._form import Form, Values, decoded, removal_rates
from markrecap_pymc.models._travel_time._integral import integrate


def loglik(
    data: Passages,
    *,
    q: Any,
    p: Any,
    mu: Any,
    Sigma: Any,
    times: str = "cumulative",
    survival: str = "daily",
) -> float:
    values, row = _values(data, q, p, mu, Sigma)
    fish = Fish(data, row, Form(times, survival))
    count = np.bincount(fish.pool)
    return float(integrate(fish, np.cumsum(count) - 1, [values], tolerance=1e-7)[0] @ count)


def simulate(
    rng: np.random.Generator,
    like: Passages | None,
    *,
    q: Any,
    p: Any,
    mu: Any,
    Sigma: Any,
    times: str = "cumulative",
    survival: str = "daily",
    released: int | None = None,
    lines: Any = None,
    attributes: Any = None,
) -> Passages:
    form = Form(times, survival)
    if times == "paper":
        raise SpecError(
            "times='paper' drops a constant from the density, so it is no distribution to draw "
            "from. The paper's own simulation is times='cumulative'."
        )
    if like is None:
        if not isinstance(released, int | np.integer) or released < 1:
            raise SpecError("Give the design: released=, the number of fish, or like= a data set.")
        m = len(np.atleast_1d(_numbers(mu, "mu")))
        if m < 2:
            raise SpecError("mu needs one value for each line, of which there are at least 2.")
        lines = None if isinstance(lines, int) and lines == m else lines
        like = Passages(np.full((released, m), np.nan), lines, attributes=attributes)
    elif any(value is not None for value in (released, lines, attributes)):
        raise SpecError("like= sets the design, so released, lines and attributes cannot.")
    days = form.draw(*_values(like, q, p, mu, Sigma), removal_rates(like), rng)
    return decoded(days, like)


def _values(data: Passages, q: Any, p: Any, mu: Any, sigma: Any) -> tuple[Values, Ints]:
    """The kernels' arrays, and each fish's row in those of q and p."""
    n, m = data.days.shape
    q, p = np.broadcast_arrays(_chances(q, "q", n, m), _chances(p, "p", n, m))
    mu, sigma = _numbers(mu, "mu"), _numbers(sigma, "Sigma")
    if mu.shape != (m,) or sigma.shape != (m, m):
        raise SpecError(
            f"With {m} lines, mu must have {m} values and Sigma {m} by {m}; their shapes are "
            f"{mu.shape} and {sigma.shape}."
        )
    if not np.allclose(sigma, sigma.T) or np.linalg.eigvalsh(sigma)[0] <= 0:
        raise SpecError("Sigma must be a covariance matrix: symmetric and positive definite.")
    q, p = (np.array(table, order="C") for table in (q, p))
    return (q, p, mu, sigma), np.arange(n) * (len(q) > 1)


def _numbers(value: Any, name: str) -> Floats:
    try:
        array = np.array(value, float, order="C")
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise SpecError(f"{name} is {value!r:.60}. It must hold numbers, in rows of equal length.")
    return array


def _chances(value: Any, name: str, n: int, m: int) -> Floats:
    array = _numbers(value, name)
    if array.shape not in ((), (m,), (1, m), (n, 1), (n, m)):
        raise SpecError(
            f"{name} must be one probability, or {m} (one for each line), or an array of shape "
            f"({n}, {m}) or ({n}, 1) to differ between fish."
        )
    check_probabilities(array, name)
    return np.atleast_2d(array) * np.ones(m)
