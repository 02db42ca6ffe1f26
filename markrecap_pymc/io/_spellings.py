"""Labels that were typed in more than one way, such as ``F`` and ``f``, or ``007`` and ``7``."""

import re
import unicodedata
from collections import Counter

from markrecap_pymc._errors import SpecError, listing
from markrecap_pymc.io._table import MISSING, Table

_ZEROS = re.compile(r"^0+(?=\d+$)")


def variants(cells: list[str]) -> dict[str, str]:
    """For each rarer spelling of a label, its commonest one."""
    counts = Counter(cells)
    folded = [_fold(cell) for cell in counts]
    if len(set(folded)) == len(folded):
        return {}
    groups: dict[str, list[str]] = {}
    for cell, fold in zip(counts, folded, strict=True):
        if fold not in MISSING:
            groups.setdefault(fold, []).append(cell)
    ranked = (sorted(g, key=lambda cell: (-counts[cell], cell)) for g in groups.values() if g[1:])
    return {cell: usual for usual, *others in ranked for cell in others}


def _fold(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell).casefold().replace(" ", "")
    cell = cell.removesuffix(".0").rstrip(".")
    return _ZEROS.sub("", cell) if cell.startswith("0") else cell


def pairs(spellings: dict[str, str]) -> str:
    return listing((f"{rare!r} as {usual!r}" for rare, usual in spellings.items()), 3)


def settle_spellings(table: Table, names: list[str], merge: bool | None, *, usual: bool) -> None:
    """Merge the spellings in these columns of text, or leave them; ``usual`` is the default."""
    if merge is not None and not isinstance(merge, bool):
        raise SpecError(f"merge_labels is {merge!r}. Give True or False.")
    for name in names if merge is not False else ():
        if not table.holds_text(name) or not (spellings := variants(table.columns[name])):
            continue
        if merge or usual:
            table.rewrite(name, spellings)
            undo = "" if merge else " To keep them apart, set merge_labels=False."
            table.notes.append(f"In {name}, read {pairs(spellings)}.{undo}")
        else:
            table.notes.append(
                f"In {name}, some labels differ only in case, spaces or zeros, and were kept "
                f"apart. To read {pairs(spellings)}, set merge_labels=True."
            )
