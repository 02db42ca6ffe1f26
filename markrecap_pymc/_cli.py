"""The ``markrecap`` command. PyMC is imported only by the commands that need it."""

import argparse
import io
import os
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import markrecap_pymc as mr
from markrecap_pymc._errors import DataError, FitWarning, SpecError
from markrecap_pymc.data._export import write_table
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.data._overview import overview
from markrecap_pymc.io._options import command_line_options, literal, parse_option, words


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    parsed, extra = parser.parse_known_args(argv)
    if extra and parsed.run is not _fit:
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    arguments = {name: value for name, value in vars(parsed).items() if value is not None}
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label must not lose a finished fit
    try:
        for name in arguments.keys() & command_line_options().keys():
            arguments[name] = parse_option(name, arguments[name])
        failed = arguments.pop("run")(**arguments | _family_options(extra))
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (DataError, SpecError, OSError) as error:
        print(f"markrecap: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nmarkrecap: interrupted.", file=sys.stderr)
        return 130
    return 1 if failed else 0


def _fit(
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
        fit = mr.fit(model, file, progress=not quiet, **options)
    lines = [fit.data._description()[0], *(f"Note: {note}" for note in fit.data.notes)]
    lines += [*fit._introduction, "", format_table(fit.summary())]
    if any(str(name).endswith("_coef") for name in fit.idata["posterior"].data_vars):
        lines += ["", "Coefficients on the link scale:", format_table(fit.coefficients())]
    # A closed pipe must not lose the file, nor a full disk the estimates.
    try:
        if out is not None:
            fit.save(out)
        if csv is not None:
            write_table(fit.summary(), csv)
        if report is not None:
            fit.report(report)
    finally:
        _report(lines, fit.diagnose())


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


def _compare(files: list[str], by: str, csv: str | None = None) -> None:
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


def _describe(file: str, **options: Any) -> None:
    print(overview(mr.read(file, **options)))


def _export(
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


def _reproduce(names: list[str]) -> bool:
    """Whether any value differs from the independently recomputed one."""
    from markrecap_pymc._catalogue import entries, find
    from markrecap_pymc._reproduce import UNEXPLAINED, reproduce

    chosen = {name: find(name) for name in names} or {
        n: e for n, e in entries().items() if e.dataset
    }
    verdicts: Counter[str] = Counter()
    for name, entry in chosen.items():
        print(f"{name}: {entry.description}", *filter(None, [entry.source, entry.note]), sep="\n")
        if not entry.values:
            print("There are no published or recomputed values for it.\n")
            continue
        table = reproduce(name)
        verdicts.update(table["verdict"])
        print(table.to_string(float_format="{:.5g}".format, na_rep="-"), end="\n\n", flush=True)
    print(
        f"{verdicts.total() - verdicts[UNEXPLAINED]} of {verdicts.total()} values agree with those "
        f"recomputed independently. For {verdicts['the paper differs']} of them the paper is known "
        "to differ; see the notes above."
    )
    return verdicts[UNEXPLAINED] > 0


def _list() -> None:
    table = mr.catalogue()
    width = table.index.str.len().max()
    for kind, title in [("family", "Families, for your own data:"), ("model", "Published models:")]:
        print(title)
        for name, text in table.loc[table["kind"] == kind, "description"].items():
            print(f"  {name:{width}}  {text}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="markrecap", description="Bayesian mark-recapture models."
    )
    parser.add_argument("--version", action="version", version=mr.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, text: str, epilog: str | None = None) -> Any:
        sub = commands.add_parser(
            name, help=text, description=text, epilog=epilog, allow_abbrev=False
        )
        sub.set_defaults(run=run)
        return sub

    fit = command(
        "fit",
        _fit,
        "fit a model and print its estimates",
        "Any other argument of a family is given as --name VALUE, such as --skipped product.",
    )
    fit.add_argument("model", metavar="MODEL", help="a name from 'markrecap list'")
    fit.add_argument(
        "file", metavar="FILE", nargs="?", help="your data; a published model has its own"
    )
    fit.add_argument("--out", metavar="FIT.nc", help="save the fit")
    fit.add_argument("--report", metavar="FILE.html", help="write a page with plots and checks")
    fit.add_argument("--csv", metavar="TABLE.csv", help="save the summary")
    add = fit.add_argument_group("the model").add_argument
    add("--phi", metavar="FORMULA", help="for survival, such as '~ time'")
    add("--p", metavar="FORMULA", help="for detection, such as '~ sex'")
    add("--prior", dest="priors", action=_Pairs, metavar="K=V", help="such as 'phi=Beta(1, 9)'")
    add("--fixed", action=_Pairs, parse=literal, metavar="K=V", help="such as 'p[1984]=0'")
    add("--init", action=_Pairs, parse=literal, metavar="K=V", help="such as 'phi=0.6'")
    add("--covariates", metavar="FILE", help="covariates of time, with a column called year")
    add("--derived", type=words, metavar="A,B", help="more rows, such as chi")
    add = fit.add_argument_group("the sampler").add_argument
    for name, text in [("draws", "a chain (1000)"), ("tune", "steps (1000)"), ("chains", "(4)")]:
        add(f"--{name}", type=int, metavar="N", help=text)
    add("--target-accept", type=float, metavar="X", help="(0.9)")
    add("--seed", type=int, metavar="N", help="to repeat a fit")
    add("--quiet", action="store_true", help="show no progress bar")
    _add_reading(fit)

    describe = command("describe", _describe, "show what a file holds, and what was inferred")
    describe.add_argument("file", metavar="FILE")
    _add_reading(describe)

    export = command("export", _export, "write the data as a MARK file or a clean table")
    export.add_argument("file", metavar="FILE")
    export.add_argument("out", metavar="OUT", help="a name that ends in .inp, .csv or .txt")
    export.add_argument("--to", metavar="KIND", help="inp, rmark or wide, for histories")
    export.add_argument("--attributes", type=words, metavar="A,B", help="the columns to keep")
    _add_reading(export)

    compare = command("compare", _compare, "rank saved fits of the same data")
    compare.add_argument("files", metavar="FIT", nargs="+", help="a file from 'fit --out'")
    compare.add_argument(
        "--by", default="loo", help="loo (the default), waic, dic, bic or evidence"
    )

    compare.add_argument("--csv", metavar="TABLE.csv", help="save the table")

    reproduce = command("reproduce", _reproduce, "set the published values beside ours")
    reproduce.add_argument(
        "names", metavar="NAME", nargs="*", help="published models; all by default"
    )

    command("list", _list, "list the families and the published models")
    return parser


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    for name, (metavar, text) in command_line_options().items():
        add(f"--{name.replace('_', '-')}", action="append", metavar=metavar, help=text)


class _Pairs(argparse.Action):
    """A repeatable ``KEY=VALUE``, gathered into a dict. A key may have ``=`` in its brackets."""

    def __init__(self, *args: Any, parse: Any = str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._parse = parse

    def __call__(self, parser: Any, namespace: Any, text: Any, option: str | None = None) -> None:
        depth, pairs = 0, getattr(namespace, self.dest) or {}
        for i, character in enumerate(text):
            depth += (character in "[(") - (character in "])")
            if character == "=" and depth == 0:
                key = text[:i].strip()
                if key in pairs:
                    parser.error(f"{option} names {key} twice")
                setattr(namespace, self.dest, pairs | {key: self._parse(text[i + 1 :].strip())})
                return
        parser.error(f"{option} takes {self.metavar}, not {text!r}")


def _family_options(extra: list[str]) -> dict[str, Any]:
    """``--name VALUE`` pairs, which the family checks."""
    options, rest = {}, iter(extra)
    for word in rest:
        name, equals, value = word.partition("=")
        if not name.startswith("--"):
            raise SpecError(f"Unexpected {word!r}. Put FILE right after MODEL, and quote formulas.")
        given = value if equals else next(rest, None)
        if given is None:
            raise SpecError(f"{name} is not a known switch, and has no value. See --help.")
        name = name[2:].replace("-", "_")
        if name in ("run", "model", "file", "model_name", "data", "progress"):
            raise SpecError(f"There is no option --{name}. See --help.")
        options[name] = literal(given)
    return options
