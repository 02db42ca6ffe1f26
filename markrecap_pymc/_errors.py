"""The package's errors and warnings."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

_PACKAGE = os.path.dirname(__file__) + os.sep


class DataError(ValueError):
    """The data cannot be read or used. The message names the place, the value and the remedy."""


class SpecError(ValueError):
    """A model name, formula, prior or option is wrong. The message lists the valid choices."""


class FitWarning(UserWarning):
    """A result should not be taken at face value. The message says why, and what to do."""


@dataclass(frozen=True)
class Finding:
    """One reason to distrust a fit.

    Attributes
    ----------
    kind
        A short fixed name, such as ``"confounded"`` or ``"divergences"``.
    message, remedy
        What is wrong, and what to do about it.
    labels
        The summary rows that it concerns.
    """

    kind: str
    message: str
    remedy: str
    labels: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}"


class Findings(list[Finding]):
    """A list of findings that prints as paragraphs."""

    def __repr__(self) -> str:
        return "\n".join(f"- {finding}" for finding in self) or "No problems were found."


def warn(findings: Iterable[Finding]) -> None:
    """Raise each as a warning, attributed to the first caller outside this package."""
    for finding in findings:
        warnings.warn(str(finding), FitWarning, skip_file_prefixes=(_PACKAGE,))


def listing(items: Iterable[object], most: int = 30, separator: str = ", ") -> str:
    """Join items for a message, and cut a long list short."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return separator.join(words[:most]) + more


def unknown(what: str, name: object, valid: Iterable[str]) -> str:
    """The message for a name that is not among the valid ones."""
    names: Sequence[str] = list(valid)
    folded = {candidate.casefold(): candidate for candidate in reversed(names)}
    near = get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    choices = f"Valid: {listing(names)}." if names else "There are none to choose from."
    return f"Unknown {what} {name!r}.{hint} {choices}"
