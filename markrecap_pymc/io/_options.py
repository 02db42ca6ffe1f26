"""The readers' options on the command line, taken from the readers' own signatures."""

import inspect
from collections.abc import Mapping, Sequence
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

from markrecap_pymc._errors import SpecError
from markrecap_pymc._labels import as_number
from markrecap_pymc.io._read import READERS, options_of
from markrecap_pymc.io._source import SOURCE_OPTIONS

# An option that is not here is still offered, with the formats that take it as its help.
_HELP = {
    "kind": ("KIND", f"{', '.join(READERS)}; told from the contents by default"),
    "encoding": ("NAME", "such as utf-8 or cp1250"),
    "sheet": ("NAME", "the sheet of an Excel workbook"),
    "object": ("NAME", "the table in an R data file"),
    "decimal": ("MARK", "the decimal mark, . or ,"),
    "begin": ("TIME", "the time of the first occasion"),
    "intervals": ("A,B", "the lengths of the intervals"),
    "groups": ("NAME=A,B", "MARK's count columns"),
    "covariate_names": ("A,B", "MARK's covariate columns"),
    "freq": ("COLUMN", "the column of counts, or none"),
    "columns": ("A,B", "the occasions of a wide table"),
    "missing": ("HOW", "what a blank or empty occasion means: zero or unsampled"),
    "pad": ("N", "restore leading zeros, to N occasions"),
    "rename": ("OLD=NEW", "rename a column"),
    "merge_labels": ("true|false", "whether F and f, or 007 and 7, are one label"),
    "unsampled": ("A,B", "unsampled times in a summary table"),
    "id": ("COLUMN", "the animal's mark"),
    "date": ("COLUMN", "the date, or three columns as Y,M,D"),
    "occasion": ("COLUMN", "the year or numbered occasion"),
    "period": ("LENGTH", "of an occasion: day, week, month, year or a number of days"),
    "date_order": ("ORDER", "dmy, mdy or ymd"),
    "year_start": ("MONTH", "from 1 to 12"),
    "season": ("COLUMN", "or year: count days within each season"),
    "state": ("COLUMN", "the site or state, or none"),
    "removed": ("COLUMN", "marks losses on capture"),
    "ringed_as": ("AGE", "young, adult, or the column that says which, for recoveries"),
    "lines": ("A,B", "listening lines, in the order in which fish pass them"),
    "site": ("COLUMN", "the line of each detection of a fish"),
    "time": ("COLUMN", "the time of each detection of a fish"),
    "release": ("COLUMN", "the time of release, or one date for every fish"),
    "species": ("NAME", "the one to take from a table of counts"),
    "estimate": ("COLUMN", "the yearly estimates"),
    "se": ("COLUMN", "their standard errors, or none"),
    "effort": ("LENGTH", "of the line, for a list of distances"),
    "area": ("SIZE", "of the region that the lines sample"),
    "repeats": ("COLUMN", "or a number: the visits to each transect"),
    "units": ("K=V,K=V", "such as distance=m,effort=km,area=ha"),
}


def command_line_options() -> dict[str, tuple[str, str]]:
    """The placeholder and the help of each option."""
    kinds: dict[str, list[str]] = {name: [] for name in ("kind", *SOURCE_OPTIONS)}
    for kind, reader in READERS.items():
        for name in options_of(reader):
            kinds.setdefault(name, []).append(kind)
    known = {name: _HELP[name] for name in _HELP if name in kinds}
    return known | {n: ("VALUE", f"for {', '.join(kinds[n])}") for n in kinds if n not in known}


def parse_option(name: str, texts: list[str]) -> Any:
    """The value of an option from each use of its flag, as the readers annotate it."""
    types = [str] if name in ("kind", *SOURCE_OPTIONS) else []
    for reader in READERS.values():
        if parameter := inspect.signature(reader, eval_str=True).parameters.get(name):
            types += _alternatives(parameter.annotation)
    shapes = {get_origin(t) or t: get_args(t) for t in types if t is not type(None)}
    flag, text = f"--{name.replace('_', '-')}", ",".join(texts)
    if (Mapping in shapes or dict in shapes or Any in shapes) and "=" in text:
        return _pairs(flag, text, (shapes.get(Mapping) or shapes.get(dict) or [Any])[-1])
    if set(shapes) <= {Mapping, dict}:
        raise SpecError(f"{flag} takes KEY=VALUE, not {text!r}.")
    sequence = shapes.get(Sequence) or shapes.get(list)
    if sequence and ("," in text or set(shapes) <= {Sequence, list}):
        return [word if sequence == (str,) else literal(word) for word in words(text)]
    if len(texts) > 1:
        raise SpecError(f"{flag} is given twice.")
    if Literal in shapes and False in shapes[Literal] and text.lower() in ("none", "false"):
        return False
    return literal(text) if shapes.keys() & {Any, int, float, bool} else text


def _alternatives(annotation: Any) -> list[Any]:
    annotation = getattr(annotation, "__value__", annotation)
    if get_origin(annotation) not in (Union, UnionType):
        return [Any if annotation is inspect.Parameter.empty else annotation]
    return [part for option in get_args(annotation) for part in _alternatives(option)]


def _pairs(flag: str, text: str, values: Any) -> dict[str, Any]:
    """``a=1,b=2``. A word without a key joins the one before, as in ``sex=male,female``."""
    lists: dict[str, list[str]] = {}
    for word in words(text):
        name, equals, value = (part.strip() for part in word.partition("="))
        if equals and name in lists:
            raise SpecError(f"{flag} names {name} twice.")
        if not equals and not lists:
            raise SpecError(f"{flag} takes KEY=VALUE, not {word!r}.")
        lists.setdefault(name if equals else list(lists)[-1], []).append(value if equals else word)
    if get_origin(values) in (Sequence, list):
        return lists
    joined = {name: ",".join(parts) for name, parts in lists.items()}
    return joined if values is str else {name: literal(value) for name, value in joined.items()}


def literal(text: str) -> Any:
    """A number, a list of numbers, a truth value, or else the text."""
    if "," in text:
        return list(map(literal, words(text))) if None not in map(as_number, words(text)) else text
    number = as_number(text)
    if number is None:
        return {"true": True, "false": False}.get(text.lower(), text)
    return int(text) if text.isdecimal() else number


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]
