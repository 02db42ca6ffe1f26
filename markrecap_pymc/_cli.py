"""The ``markrecap`` command line: its arguments, and its exit status."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import Any

import markrecap_pymc as mr
from markrecap_pymc import _commands
from markrecap_pymc._errors import DataError, SpecError
from markrecap_pymc.io._options import command_line_options, literal, parse_option, words


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    parsed, extra = parser.parse_known_args(argv)
    if extra and parsed.run is not _commands.fit:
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
        _commands.fit,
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
    add("--target-accept", type=float, metavar="X", help="by default, raised if draws diverge")
    add("--seed", type=int, metavar="N", help="to repeat a fit")
    add("--quiet", action="store_true", help="show no progress bar")
    _add_reading(fit)

    describe = command(
        "describe", _commands.describe, "show what a file holds, and what was inferred"
    )
    describe.add_argument("file", metavar="FILE")
    _add_reading(describe)

    export = command("export", _commands.export, "write the data as a MARK file or a clean table")
    export.add_argument("file", metavar="FILE")
    export.add_argument("out", metavar="OUT", help="a name that ends in .inp, .csv or .txt")
    export.add_argument("--to", metavar="KIND", help="inp, rmark or wide, for histories")
    export.add_argument("--attributes", type=words, metavar="A,B", help="the columns to keep")
    _add_reading(export)

    compare = command("compare", _commands.compare, "rank saved fits of the same data")
    compare.add_argument("files", metavar="FIT", nargs="+", help="a file from 'fit --out'")
    compare.add_argument(
        "--by", default="loo", help="loo (the default), waic, dic, bic or evidence"
    )

    compare.add_argument("--csv", metavar="TABLE.csv", help="save the table")

    reproduce = command("reproduce", _commands.reproduce, "set the published values beside ours")
    reproduce.add_argument(
        "names", metavar="NAME", nargs="*", help="published models; all by default"
    )

    command("list", _commands.list_models, "list the families and the published models")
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
