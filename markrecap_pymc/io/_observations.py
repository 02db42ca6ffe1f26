"""A plain table. Any sheet could be one, so it is read only when asked for."""

from markrecap_pymc.data._observations import Observations
from markrecap_pymc.io._sheet import Sheet
from markrecap_pymc.io._table import Table


def read_observations(sheet: Sheet) -> Observations:
    table = Table.of(sheet, sheet.first_full())
    return Observations(table.rest(), _origin=table.origin)._with(notes=tuple(table.notes))
