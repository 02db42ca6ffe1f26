"""``by=`` and ``pooling=``: a value for each season, site or species, drawn from one source or not.

They only add a term to each formula.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from markrecap_pymc._errors import Finding, SpecError, listing, unknown
from markrecap_pymc.data._groups import group_table
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.design._formula import parse_formula
from markrecap_pymc.design._keys import head, is_coefficient, squeeze
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._terms import Formula

POOLINGS = ("partial", "none", "complete")
# Calvert et al. (2009), equation 4.
UNPOOLED_PRIOR = "LogitNormal(0, tau=0.667)"
_OWN = ("move", "state", "to")


class Seasons:
    """``spec`` is the user's, with the priors that go with the pooling of each formula so far."""

    def __init__(self, data: Histories, spec: Spec) -> None:
        self.by, self.spec, self._attributes = spec.options.get("by"), spec, data._attributes
        self._pooling = spec.options.get("pooling", "partial")
        self._unused: list[str] = []
        if self.by is None:
            if "pooling" in spec.options:
                raise SpecError("pooling needs by=, the column that names each season or site.")
            return
        if not isinstance(self.by, str) or not self.by or "`" in self.by:
            raise SpecError(f"by is {self.by!r}. Give the name of one column, as in by='year'.")
        group_table(self._attributes, self.by, data._origin)

    def poolings(self, names: list[str]) -> dict[str, str]:
        given: Any = self._pooling
        if not isinstance(given, Mapping):
            given = dict.fromkeys(names, given)
        for name, value in given.items():
            if name not in names:
                raise SpecError(unknown("parameter in pooling", name, names))
            if not isinstance(value, str) or value not in POOLINGS:
                raise SpecError(unknown("value of pooling", value, POOLINGS))
        return dict.fromkeys(names, "partial") | dict(given)

    def formulas(self, texts: Mapping[str, str]) -> dict[str, Formula]:
        parsed = {name: parse_formula(text, name) for name, text in texts.items()}
        if self.by is None:
            return parsed
        return {
            name: parse_formula(self._widened(name, parsed[name], pooling), name)
            for name, pooling in self.poolings(list(texts)).items()
        }

    def _widened(self, name: str, formula: Formula, pooling: str) -> str:
        if any(f"C({self.by})" in term.groups for term in formula.groupings):
            if pooling != "partial":
                raise SpecError(
                    f"The formula for {name} has a random effect of {self.by}, which is partial "
                    f"pooling, but pooling is {pooling!r}. Leave the random effect out."
                )
            return formula.text
        if name in self.spec.fixed:
            return formula.text
        if {self.by, f"C({self.by})"} & self._groups(formula):
            raise SpecError(
                f"The formula for {name} has {self.by} as a factor, but by= adds that itself. "
                f"Leave it out; pooling={{{name!r}: 'none'}} gives each level a value of its own."
            )
        factors, crossed = self._factors(formula)
        by = _quoted(str(self.by))
        words = [_quoted(x) if x in self._attributes else x for x in factors]
        if pooling == "partial":
            effect = f"0 + {':'.join(words)}" if words else "1"
            return f"{formula.text} + ({effect}|{by})"
        self._without_hierarchy(name, pooling == "none" and crossed)
        if pooling == "complete":
            return formula.text
        return f"{formula.text} + {':'.join([*words, f'C({by})'])}"

    def _groups(self, formula: Formula) -> set[str]:
        """The data's columns that its fixed terms use as factors."""
        known = {
            *self._attributes.select_dtypes("category"),
            *(f"C({x})" for x in self._attributes),
        }
        return {name for term in formula.terms for name in term} & known

    def _factors(self, formula: Formula) -> tuple[list[str], bool]:
        """What the seasons' effects differ by, and whether the formula holds nothing else.

        That is the state or the move, and the groups too if the formula crosses them all.
        """
        used = {name for term in formula.terms for name in term}
        found = [name for name in [*_OWN, *sorted(self._groups(formula))] if name in used]
        crossed = not found or set(found) in map(set, formula.terms)
        factors = found if crossed else [name for name in found if name in _OWN]
        if "move" in factors or {"state", "to"} <= set(factors):
            factors = ["move", *(name for name in factors if name not in _OWN)]
        return factors, crossed and used == set(found) and not formula.groupings

    def _without_hierarchy(self, name: str, separate: bool) -> None:
        """Set aside the priors of what is no longer there, so that pooling is the one change."""
        priors, by = dict(self.spec.priors), squeeze(str(self.by))
        spreads = tuple(f"{name}:{kind}({by}{end}" for kind in ("sd", "precision") for end in "):")
        for key in [key for key in priors if head(key) == name and is_coefficient(key)]:
            if squeeze(key).startswith(spreads) or (separate and f"C({by})" not in squeeze(key)):
                self._unused.append(key)
                del priors[key]
        if separate and not any(head(key) == name and is_coefficient(key) for key in priors):
            priors.setdefault(name, UNPOOLED_PRIOR)
        self.spec = replace(self.spec, priors=priors)

    def findings(self) -> list[Finding]:
        if not self._unused:
            return []
        message = (
            f"The priors for {listing(self._unused, 6)} were not used: they belong to partial "
            f"pooling over {self.by}."
        )
        remedy = "To set the prior of each unpooled value, name the parameter alone, as in 'phi'."
        return [Finding("priors", message, remedy)]


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
