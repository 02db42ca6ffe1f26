"""A parameter's priors as sentences."""

from collections.abc import Sequence

import numpy as np

from markrecap_pymc._errors import listing
from markrecap_pymc.design._direct import Direct
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._priors import STANDARD_LOGISTIC, UNIFORM, Prior
from markrecap_pymc.design._terms import INTERCEPT


def named(prior: Prior) -> str:
    if prior == UNIFORM:
        return "Uniform(0, 1)"
    return f"{prior.name}({', '.join(f'{name}={value:.4g}' for name, value in prior.arguments)})"


def stated(labels: Sequence[str], priors: Sequence[Prior]) -> list[str]:
    """One sentence for each prior, with all that have it."""
    alike: dict[Prior, list[str]] = {}
    for label, prior in zip(labels, priors, strict=True):
        alike.setdefault(prior, []).append(label)
    return [
        f"The prior of {'each of ' * (len(own) > 1)}{listing(own, 12)} was {named(prior)}."
        for prior, own in alike.items()
    ]


def priors_in_words(parameter: Parameter) -> list[str]:
    form, name, link = parameter.form, parameter.name, parameter.link
    if isinstance(form, Direct):
        if len(set(form.priors)) == 1:
            return stated([f"each value of {name}" if form.priors[1:] else name], form.priors[:1])
        labels = np.array(parameter.cells.labels)[parameter.cells.free]
        return stated(labels.tolist(), [form.priors[i] for i in form.owner])
    given = np.flatnonzero(form.given)
    sentences = [f"The formula for {name} is on the {link.scale} scale."]
    sentences += stated([parameter.terms[j] for j in given], [form.priors[j] for j in given])
    terms = {column.term for column in parameter.matrix.coding.only(~form.given).columns}
    if INTERCEPT in terms:
        prior = UNIFORM if link.intercept == STANDARD_LOGISTIC else link.direct
        sentences.append(f"At the means of the covariates, its prior was {named(prior)}.")
    if others := sorted(terms - {INTERCEPT}):
        sentences.append(
            f"The coefficients of {listing(others)} had normal priors with mean 0, scaled so that "
            f"each term changes {name} by {link.term_sd:g} on that scale, as a root mean square."
        )
    if parameter.random:
        sentences.append("Its random effects and spline coefficients were normal with mean 0.")
        sentences += stated(*parameter.random.priors)
    return sentences
