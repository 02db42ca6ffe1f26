"""What each command of ``markrecap`` does. PyMC is imported only by those that need it."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import markrecap_pymc as mr
from markrecap_pymc._errors import FitWarning, SpecError
from markrecap_pymc.data._export import write_table
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.data._overview import overview


def fit(
    model: str,
    file: str | None = None,
    *,
    quiet: bool,
    out: str | None = None,
    csv: str | None = None,
    report: str | None = None,
    **options: Any,
) -> None:
    from markrecap_pymc._display import format_table

    _require_writable([out, csv, report], [file, options.get("covariates")])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # they are printed after the estimates
        result = mr.fit(model, file, progress=not quiet, **options)
    lines = [result.data._description()[0], *(f"Note: {note}" for note in result.data.notes)]
    lines += [*result._introduction, "", format_table(result.summary())]
    if any(str(name).endswith("_coef") for name in result.idata["posterior"].data_vars):
        lines += ["", "Coefficients on the link scale:", format_table(result.coefficients())]
    # A closed pipe must not lose the file, nor a full disk the estimates.
    try:
        if out is not None:
            result.save(out)
        if csv is not None:
            write_table(result.summary(), csv)
        if report is not None:
            result.report(report)
    finally:
        _report(lines, result.diagnose())


def _require_writable(outputs: Sequence[str | None], inputs: Sequence[str | None]) -> None:
    """Checked before the work, which may be long."""
    taken = [Path(name).expanduser().resolve() for name in inputs if name]
    for name in filter(None, outputs):
        out = Path(name).expanduser().resolve()
        if out.is_dir() or not os.access(out.parent, os.W_OK):
            raise SpecError(
                f"Cannot write {name}. Name a file in a folder that exists and is writable."
            )
        if out in taken:
            raise SpecError(
                f"{name} would overwrite the data or another result. Name another file."
            )
        taken.append(out)


def compare(files: list[str], by: str, csv: str | None = None) -> None:
    from markrecap_pymc._display import format_table

    _require_writable([csv], files)
    stems = [Path(file).stem for file in files]
    names = stems if len(set(stems)) == len(stems) else files
    fits = {name: mr.load(file) for name, file in zip(names, files, strict=True)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        table = mr.compare(fits, by)
    if csv is not None:
        write_table(table, csv)
    _report([format_table(table.rename_axis(None))], [warning.message for warning in caught])


def _report(lines: list[str], troubles: Sequence[object]) -> None:
    print(*lines, sep="\n", flush=True)
    for trouble in troubles:
        print(f"\nWarning: {trouble}", file=sys.stderr)


def describe(file: str, **options: Any) -> None:
    print(overview(mr.read(file, **options)))


def export(
    file: str, out: str, to: str | None = None, attributes: Any = None, **options: Any
) -> None:
    _require_writable([out], [file])
    data = mr.read(file, **options)
    if isinstance(data, Histories):
        data.write(out, to, attributes=attributes)
    elif to is not None or attributes is not None:
        raise SpecError(f"--to and --attributes are for histories, not {type(data).__name__}.")
    else:
        data.write(out)
    print(data._description()[0], *(f"Note: {note}" for note in data.notes), sep="\n")


def reproduce(names: list[str]) -> bool:
    """Whether any value differs from the independently recomputed one."""
    from markrecap_pymc._catalogue import entries, find
    from markrecap_pymc._reproduce import UNEXPLAINED
    from markrecap_pymc._reproduce import reproduce as side_by_side

    chosen = {name: find(name) for name in names} or {
        n: e for n, e in entries().items() if e.dataset
    }
    verdicts: Counter[str] = Counter()
    for name, entry in chosen.items():
        print(f"{name}: {entry.description}", *filter(None, [entry.source, entry.note]), sep="\n")
        if not entry.values:
            print("There are no published or recomputed values for it.\n")
            continue
        table = side_by_side(name)
        verdicts.update(table["verdict"])
        print(table.to_string(float_format="{:.5g}".format, na_rep="-"), end="\n\n", flush=True)
    print(
        f"{verdicts.total() - verdicts[UNEXPLAINED]} of {verdicts.total()} values agree with those "
        f"recomputed independently. For {verdicts['the paper differs']} of them the paper is known "
        "to differ; see the notes above."
    )
    return verdicts[UNEXPLAINED] > 0


def list_models() -> None:
    table = mr.catalogue()
    width = table.index.str.len().max()
    for kind, title in [("family", "Families, for your own data:"), ("model", "Published models:")]:
        print(title)
        for name, text in table.loc[table["kind"] == kind, "description"].items():
            print(f"  {name:{width}}  {text}")
