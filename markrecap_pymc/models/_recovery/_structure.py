"""Settling who was ringed as young, and the formulas that follow."""

from markrecap_pymc._errors import DataError, SpecError
from markrecap_pymc.data._recoveries import Recoveries
from markrecap_pymc.design._formula import parse_formula
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._terms import Formula

_LETTERS = {"C": "~ 1", "A": "~ age", "T": "~ time"}


def with_ages(data: Recoveries, ringed_as: object, implies_young: bool) -> Recoveries:
    data = data._aged(ringed_as)
    if data._young is not None:
        return data
    if implies_young:
        return data._aged("young")
    raise SpecError(
        "At what age were the animals ringed? Set ringed_as='young' to give their first year a "
        "survival of its own, ringed_as='adult' for none, or name the column that says which "
        "(--ringed-as). A wrong guess would bias survival, and nothing in the data shows it."
    )


def settle(data: Recoveries, spec: Spec) -> tuple[Recoveries, dict[str, Formula]]:
    """The data with their ages, and a formula for each parameter that they have."""
    texts, structure = dict(spec.formulas), spec.options.get("structure")
    if structure is not None:
        letters = (
            structure.upper().replace(" ", "").split("/") if isinstance(structure, str) else []
        )
        if len(letters) != 3 or not set(letters) <= set(_LETTERS):
            raise SpecError(
                f"structure is {structure!r}. Write it like 'T/A/C', for first-year survival, "
                "later survival and reporting, each C (constant), A (by age) or T (by time)."
            )
        for name in texts:
            raise SpecError(f"structure= sets the formula for {name}. Give one or the other.")
        texts = dict(zip(("phi1", "phi", "r"), map(_LETTERS.__getitem__, letters), strict=True))
        # The first year is all of one age.
        texts["phi1"] = texts["phi1"].replace("age", "1")
    data = with_ages(data, spec.options.get("ringed_as"), "phi1" in texts)
    young, ringed = data._young, data._released > 0
    assert young is not None
    if not ringed[young].any():
        keys = [*texts, *spec.priors, *spec.fixed, *spec.init]
        if "phi1" in map(head, keys) or spec.options.get("ordered"):
            raise SpecError(
                "Animals ringed as adults have no first-year survival, so phi1, structure= and "
                "ordered= do not apply. Give formulas for phi and r."
            )
        return data, {name: parse_formula(texts.get(name, "~ 1"), name) for name in ("phi", "r")}
    if data.n_occasions < 2:
        raise DataError("With one year of recovery, the data say nothing of later survival.")
    formulas = {name: parse_formula(texts.get(name, "~ 1"), name) for name in ("phi1", "phi", "r")}
    names = set(formulas["phi"].names)
    # A column tells the two apart if each of its values belongs to one of them.
    columns = [data._groups[name] for name in names if name in data._groups]
    apart = any(not set(column[young]) & set(column[~young]) for column in columns)
    if ringed[~young].any() and names & {"age", "Age"} and not apart:
        raise SpecError(
            "phi cannot simply vary with age here: age is the time since ringing, which is not the "
            "age of an animal ringed as an adult. Keep the two apart, as in "
            "phi=\"~ I(ringed_as == 'young' and Age == 1)\" or phi='~ ringed_as:age'."
        )
    return data, formulas
