"""What all containers have in common."""

import copy
from abc import ABC, abstractmethod
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd

from markrecap_pymc._display import paragraphs, titled
from markrecap_pymc._errors import DataError
from markrecap_pymc.data._checks import Origin

_TABLE: dict[str, Any] = {"index": False, "max_rows": 40, "max_cols": 24}


class Container(ABC):
    """Validated data that cannot be changed once made."""

    _origin: Origin
    _notes: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was inferred or passed over when the data were read."""
        return self._notes

    @abstractmethod
    def write(self, path: str | PathLike[str]) -> None:
        """Write a file that `markrecap_pymc.read` reads back."""

    def with_covariates(self, covariates: Any) -> Self:
        raise DataError(f"{type(self).__name__} data take no covariates of time.")

    @abstractmethod
    def _description(self) -> list[str]:
        """A headline, then lines of detail."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """Constructor arguments that make an equal container."""

    def _observations(self) -> Self:
        """Without what only explains the data. Fits of equal observations can be compared."""
        return self

    def _remade(self, **changes: Any) -> Self:
        """A new container, validated, with some constructor arguments changed."""
        make: Any = type(self)
        return make(**self._arguments() | changes, _origin=self._origin)

    def _with(self, **private: Any) -> Self:
        other = copy.copy(self)
        vars(other).update({f"_{name}": value for name, value in private.items()})
        return other

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"{type(self).__name__} cannot be changed; make a new one.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        theirs = other._arguments()
        return all(_same(value, theirs[name]) for name, value in self._arguments().items())

    @property
    def _from_source(self) -> str:
        return f", from {self._origin.source}" if self._origin.source else ""

    def _shown_table(self) -> pd.DataFrame | None:
        """The data themselves, where they are a table small enough to read."""
        return None

    def __repr__(self) -> str:
        head, *details = self._description()
        if (table := self._shown_table()) is not None:
            details += table.to_string(**_TABLE).splitlines()
        notes = [f"Note: {note}" for note in self._notes]
        return "\n".join([head, *(f"  {line}" for line in [*details, *notes])])

    def _repr_html_(self) -> str:
        table = self._shown_table()
        body = "" if table is None else table.to_html(border=0, escape=True, **_TABLE)
        return titled(self._description(), body + paragraphs(f"Note: {n}" for n in self._notes))


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, pd.DataFrame) and isinstance(b, pd.DataFrame):
        a, b = (
            frame.astype(object).sort_index(axis=1, key=lambda names: names.map(str))
            for frame in (a, b)
        )
        return bool(a.equals(b))
    return np.array_equal(a, b)
