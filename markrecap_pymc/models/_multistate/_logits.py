r"""The log odds of each move against staying, which is what psi's formula is about.

Where each move has a value of its own, the prior of a state's moves is Dirichlet. That is the
same as independent beta priors on *sticks*, each move's share of what the earlier ones left, so
the sticks are what is sampled. With :math:`u` their logits, the log odds of move j are
:math:`u_j + \sum_{l > j} \log(1 + e^{u_l})`.
"""

import ast
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from scipy import sparse

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.design._direct import Direct
from markrecap_pymc.design._grid import Grid, distinct_rows
from markrecap_pymc.design._keys import assign
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._priors import Prior
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._terms import Formula
from markrecap_pymc.design._variables import Unknowns, add_dimension, data, product
from markrecap_pymc.design._words import stated
from markrecap_pymc.kernels._hmm_ops import unstick
from markrecap_pymc.models._multistate._moves import keys_of_psi, places_of, states_of


class Logits(Parameter):
    """``grid`` is live for free moves only. ``reference`` is (rows, from, intervals)."""

    def __init__(self, formula: Formula, grid: Grid, reference: Ints, spec: Spec) -> None:
        states = states_of(grid)
        priors, init = keys_of_psi(spec.priors, states), keys_of_psi(spec.init, states)
        rows = {
            key: _concentrations(priors.pop(key), key, len(states))
            for key in list(priors)
            if str(priors[key]).strip().removeprefix("pm.").startswith("Dirichlet")
        }
        for argument, keys in [("priors", [*priors, *rows]), ("init", init)]:
            _require_free(keys, grid, argument)
        super().__init__("psi", formula, grid, replace(spec, priors=priors, init=init, fixed={}))
        size = len(self.cells.fixed) + self.matrix.z.shape[2]
        self._later = sparse.csr_array((size, size))
        self._dirichlet: dict[int, str] = {}
        if isinstance(self.form, Direct):
            self._break_sticks(self.form, reference, rows, list(priors))
            return
        # A large logit would not survive the way to a probability and back.
        self.link = replace(self.link, scale="identity")
        for key in rows:
            raise SpecError(
                f"The prior for {key} is a Dirichlet, but psi is a regression here. Give priors "
                f"to its coefficients, such as {self.terms[0]!r}."
            )

    def _break_sticks(
        self,
        form: Direct,
        reference: Ints,
        rows: Mapping[str, Floats],
        scalars: list[str],
    ) -> None:
        grid, k = self.cells.grid, reference.shape[1]

        def by_origin(array: NDArray[Any]) -> NDArray[Any]:
            return array.reshape(len(array), k, k, -1).swapaxes(2, 3).reshape(-1, k)

        owners = by_origin(np.append(form.owner, -1)[self.cells.cell])
        masks = {key: by_origin(places_of(key, grid, "priors")) for key in [*rows, *scalars]}
        given = np.full(len(owners), "", object)
        for mask, key in assign({key: masks[key] for key in rows}, {x: x for x in rows}, "priors"):
            if (mask != (owners >= 0))[mask.any(axis=1)].any():
                raise SpecError(
                    f"A Dirichlet is for all moves from a state, like psi[A], not {key}."
                )
            given[mask.any(axis=1)] = key
        examples, kind = distinct_rows(owners)
        sets = [set(owners[i]) - {-1} for i in examples]
        pairs, first = [], np.unique(form.owner, return_index=True)[1]
        for i, own in zip(examples, sets, strict=True):
            to, alike = np.flatnonzero(owners[i] >= 0), kind == kind[i]
            named = [key for key in scalars if masks[key][alike].any()]
            keys = set(given[alike]) if own else {""}
            # Moves that share a value with other states' moves have no row of their own.
            whole = len(own) == len(to) and all(other <= own or not other & own for other in sets)
            if keys != {""} and (len(keys) > 1 or not whole or set(named) - {"psi"}):
                raise SpecError(
                    f"The Dirichlet prior for {max(keys)} cannot apply: those moves share a value "
                    "with others, or have another prior. Give each a Beta or a LogitNormal."
                )
            if not whole or (named and keys == {""}) or sets.index(own) != kind[i]:
                continue
            alpha = rows.get(given[i], np.ones(k))
            concentrations = listing(label(a) for a in alpha[sorted([*to, reference.ravel()[i]])])
            origin = states_of(grid)[i // reference.shape[2] % k]
            words = f"free entries of psi from {origin} had the prior Dirichlet({concentrations})"
            self._dirichlet |= dict.fromkeys(own, f"The {words}.")
            rest, left = alpha[to].sum() + alpha[reference.ravel()[i]], 1.0
            for j, owner in enumerate(owners[i, to]):
                rest -= alpha[to[j]]
                form.priors[owner] = Prior.of("Beta", alpha=alpha[to[j]], beta=rest)
                form.init[owner] = min(form.init[owner] / left, 0.99)
                left *= 1 - np.nan_to_num(form.init[owner], nan=1 / (len(to) + 1 - j))
                cells = np.flatnonzero(form.owner == owner)
                pairs += [
                    (cell, first[later]) for cell in cells for later in owners[i, to[j + 1 :]]
                ]
        at = np.array(pairs, np.int64).reshape(-1, 2).T
        self._later = sparse.csr_array((np.ones(len(pairs)), tuple(at)), self._later.shape)

    def direct_priors_in_words(self, form: Direct) -> list[str]:
        [alone] = np.nonzero(~np.isin(form.owner, list(self._dirichlet)))
        labels = [f"{self.cells.labels[i]}, as a share of itself and staying," for i in alone]
        others = stated(labels, [form.priors[i] for i in form.owner[alone]])
        return [*dict.fromkeys(self._dirichlet.values()), *others]

    @cached_property
    def unknowns(self) -> Unknowns:
        unknowns = super().unknowns
        if unknowns.name != self.name:
            return unknowns
        return replace(unknowns, name="psi_free", scalar=False)

    def _declare_cells(self, free: Any) -> Any:
        return pt.as_tensor(free, dtype="float64")

    def declare_link(self) -> Any:
        values = super().declare_link()
        if self._later.nnz:
            values += product(self._later, pt.softplus(values))
        if n := len(self.cells.fixed):
            dims = add_dimension("psi_logit", self.cells.parts)
            pm.Deterministic("psi_logit", values[:n], dims=dims)
        return values

    def unstuck(self, values: Any) -> Any:
        """For the sampler: the log odds, from what `declare_link_lean` gives."""
        pairs = self._later.tocoo().coords
        return unstick(values, *(data(index.astype(np.int64)) for index in pairs))

    def rows(self, draws: Draws) -> Quantity:
        values = draws["psi_logit"] if self.cells.labels else draws["psi"][..., :0]
        return Quantity(self.name, self.cells.labels, values, "identity")


def _concentrations(text: str, key: str, k: int) -> Floats:
    try:
        inside = text.strip().removeprefix("pm.").removeprefix("Dirichlet")
        alpha = np.broadcast_to(np.array(ast.literal_eval(inside), float), k)
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError):
        alpha = np.zeros(1)
    if not (np.isfinite(alpha) & (alpha > 0)).all():
        raise SpecError(
            f"The prior for {key}, {text!r}, is not a valid distribution. Dirichlet takes one "
            f"positive number, or one for each of the {k} states in order."
        )
    return alpha


def _require_free(keys: Any, grid: Grid, argument: str) -> None:
    everywhere = replace(grid, live=np.ones_like(grid.live))
    for key in keys:
        if key.startswith("psi[") and not (places_of(key, everywhere, argument) & grid.live).any():
            raise SpecError(
                f"{key} is in {argument}, but it is fixed, out of reach, or what is left when the "
                "moves from its state are taken away. Name a move that is estimated."
            )
