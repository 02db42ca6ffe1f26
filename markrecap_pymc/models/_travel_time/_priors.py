"""The priors of ``mu`` and ``Sigma``, as independent priors on one unbounded vector."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc._labels import as_number
from markrecap_pymc.data._passages import Passages
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._priors import Prior, parse_prior
from markrecap_pymc.design._quantity import Scale
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.kernels import _moments
from markrecap_pymc.kernels._link import PRIOR_COLUMNS
from markrecap_pymc.models._travel_time._form import Form

OTHERS = ("mu", "Sigma")
_ALLOWED = {
    "identity": "Normal",
    "log": "HalfNormal, LogNormal, Exponential(lam), or Gamma or InverseGamma(alpha, beta)",
}


@dataclass(frozen=True)
class TimePriors:
    """The vector holds ``mu``, and then the triangle that `_moments.covariance` takes.

    Attributes
    ----------
    table
        Each entry's row for the `link_prior` kernel.
    steps
        1 where, to keep ``mu`` in order, an entry is the log of a step up.
    scale
        The Wishart's, or zero under LKJ; and 1 if the triangle is for the steps between lines.
    """

    m: int
    table: Floats
    steps: Floats
    scale: Floats

    def moments(self, x: Floats) -> tuple[Floats, Floats]:
        x = _moments.rising(x, self.steps)
        return x[: self.m], _moments.covariance(x[self.m :], self.scale)

    def vector(self, mu: Floats, sigma: Floats) -> Floats:
        """The inverse of `moments`, with ``mu`` put in order if it has to be."""
        root = np.linalg.cholesky(sigma)
        root = np.diff(root, axis=0, prepend=0) if self.scale[1] else root
        if self.scale[0]:
            square = np.linalg.inv(root) / np.sqrt(self.scale[0])
            np.fill_diagonal(square, 2 * np.log(np.diag(square)))
        else:
            left = np.sqrt(np.cumsum(root[:, ::-1] ** 2, axis=1)[:, ::-1])
            square = 2 * np.arctanh(np.tril(root, -1) / np.where(left > 0, left, 1))
            np.fill_diagonal(square, np.log(left[:, 0]))
        steps = np.log(np.maximum(np.diff(mu, prepend=0), 0.01 * np.diag(root)))
        return np.append(np.where(self.steps[: self.m], steps, mu), square[np.tril_indices(self.m)])


def make_priors(data: Passages, form: Form, spec: Spec) -> TimePriors:
    for argument, keys in [("fixed", spec.fixed), ("init", spec.init)]:
        for key in (key for key in keys if head(key) in OTHERS):
            raise SpecError(
                f"{argument} names {key}, but takes only q and p. The chains start mu and Sigma "
                "from the observed times; to hold one near a value, give it a narrow prior."
            )
    lines, m = data.lines, len(data.lines)
    given = {key: text for key, text in spec.priors.items() if head(key) in OTHERS}
    by_line = [f"{name}[{line}]" for name in ("mu", "Sigma:sd") for line in lines]
    valid = ["mu", "Sigma:sd", "Sigma:corr", "Sigma:precision", *by_line]
    for key in given:
        if key not in valid:
            raise SpecError(unknown("key in priors", key, valid))
    typical, longest = float(np.nanmedian(data.days)), float(np.nanmax(data.days))
    centre, width, sd = (np.log(typical), 3.0, 1.0) if form.logged else (typical, longest, longest)
    rows = _by_line("mu", lines, given, Prior.of("Normal", mu=centre, sigma=width), "identity")
    ordered = _ordered(spec.options.get("ordered"), form, rows)
    lower, scale = list(zip(*np.tril_indices(m), strict=True)), 0.0
    if "Sigma:precision" in given:
        for key in (key for key in given if key.startswith(("Sigma:sd", "Sigma:corr"))):
            raise SpecError(
                f"Sigma:precision is a prior on all of Sigma, so {key} cannot have one."
            )
        nu, scale = _matrix_prior("Sigma:precision", given, "Wishart", nu=(m, m - 1), V=(m, 0))
        rows += [
            Prior.of("Gamma", alpha=(nu - m + 1 + i) / 2, beta=0.5).on_link("log")
            if i == j
            else Prior.of("Normal", mu=0.0, sigma=1.0).on_link("identity")
            for i, j in lower
        ]
    else:
        [eta] = _matrix_prior("Sigma:corr", given, "LKJCorr", eta=(1, 0))
        sds = _by_line("Sigma:sd", lines, given, Prior.of("HalfNormal", sigma=sd), "log")
        # Lewandowski, Kurowicka and Joe (2009): canonical partial correlations are independent.
        shapes = eta + (m - 2 - np.arange(m - 1)) / 2
        partials = [Prior.of("Beta", alpha=a, beta=a).on_link("logit") for a in shapes]
        rows += [sds[i] if i == j else partials[j] for i, j in lower]
    table, steps = np.array(rows), np.zeros(len(rows))
    if ordered:
        steps[1:m] = 1
        table[0, PRIOR_COLUMNS.index("c")] += math.lgamma(m + 1)
    # LKJ on the cumulative times themselves would favour a wild variance at one line, which the
    # restriction to order hides from the data.
    by_step = not scale and not form.by_reach
    return TimePriors(m, table, steps, np.array([scale, by_step], float))


def _by_line(
    name: str, lines: list[str], given: Mapping[str, str], default: Prior, scale: Scale
) -> list[tuple[float, ...] | None]:
    rows = []
    for line in lines:
        key = f"{name}[{line}]" if f"{name}[{line}]" in given else name
        prior = parse_prior(given[key], key) if key in given else default
        if prior.on_link(scale) is None or prior.name == "Logistic":
            raise SpecError(f"The prior for {key} is {prior}. Use {_ALLOWED[scale]}.")
        rows.append(prior.on_link(scale))
    return rows


def _ordered(value: object, form: Form, rows: list[tuple[float, ...] | None]) -> bool:
    """Unordered, a far lower mean with a far larger variance can fit a line almost as well."""
    if value is None:
        return not form.by_reach and len(set(rows)) == 1
    if not isinstance(value, bool):
        raise SpecError(f"ordered is {value!r}. It must be True or False.")
    if value and form.by_reach:
        raise SpecError(
            "With times='interval', mu is by reach and has no order. Set ordered=False."
        )
    if value and len(set(rows)) > 1:
        raise SpecError("ordered=True needs one prior for all of mu. Give one, or set it to False.")
    return value


def _matrix_prior(
    key: str, given: Mapping[str, str], name: str, **arguments: tuple[float, float]
) -> list[float]:
    """The numbers of ``name(...)``. Each argument has a default, and a bound to exceed."""
    text = given.get(key, f"{name}()")
    usage = ", ".join(f"{word} above {least}" for word, (_, least) in arguments.items())
    example = ", ".join(f"{word}={default}" for word, (default, _) in arguments.items())
    wrong = SpecError(f"The prior for {key} is {text!r}. Write '{name}({example})', with {usage}.")
    match = re.fullmatch(rf"\s*(?:pm\.)?{name}\((.*)\)\s*", text) if isinstance(text, str) else None
    if not match:
        raise wrong
    found: dict[str, float] = {}
    for i, part in enumerate(match[1].split(",") if match[1].strip() else []):
        word, _, number = part.rpartition("=")
        word, value = word.strip() or [*arguments, ""][min(i, len(arguments))], as_number(number)
        if word not in arguments or word in found or value is None or value <= arguments[word][1]:
            raise wrong
        found[word] = value
    return [found.get(word, default) for word, (default, _) in arguments.items()]
