"""Fitting a set of models, or one model to many data sets."""

import hashlib
import json
import re
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor, Future, as_completed
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track

from markrecap_pymc import _storage
from markrecap_pymc._catalogue import find
from markrecap_pymc._errors import DataError, Finding, SpecError, listing, warn
from markrecap_pymc._fit import Fit, load
from markrecap_pymc.batch import _worker
from markrecap_pymc.inference._nuts import acceptances, whole


class Fits(dict[Any, Fit]):
    """The fits that finished, by name. ``errors`` has the exception of each that did not."""

    errors: dict[Any, BaseException]


def fit_many(
    jobs: Mapping[Any, Mapping[str, Any]],
    executor: Any = None,
    *,
    folder: str | PathLike[str] | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> Fits:
    """Fit many models, with one progress bar. The results do not depend on where they ran.

    Parameters
    ----------
    jobs
        By name, the keyword arguments of `fit`, ``model_name`` among them.
    executor
        Any ``concurrent.futures`` executor, or a Dask client. By default, they run here in turn.
    folder
        Where each fit is saved as it finishes. One that is there already is not fitted again,
        unless its data, model or settings differ.
    seed
        For the jobs that have none: each gets its own, from this and its name.

    Returns
    -------
    dict
        The fits by name, in order. One that failed is warned of, and is in ``.errors`` instead.
    """
    if not isinstance(jobs, Mapping) or not all(isinstance(j, Mapping) for j in jobs.values()):
        raise SpecError("Give jobs by name, as in {'a': {'model_name': 'cjs', 'data': data}}.")
    if executor is not None and not hasattr(executor, "submit"):
        raise SpecError("executor must be a concurrent.futures executor, or a Dask client.")
    if len({str(name) for name in jobs}) < len(jobs):
        raise SpecError("Two jobs have names that are spelled alike. Rename one.")
    seed = None if seed is None else whole(seed, "seed", least=0)
    home = None if folder is None else Path(folder).expanduser()
    if home:
        home.mkdir(parents=True, exist_ok=True)
    results: dict[Any, Fit | BaseException] = {}
    waiting = {}
    for name, arguments in jobs.items():
        try:
            job = _prepare(name, arguments, seed, home)
        except (DataError, SpecError) as error:
            results[name] = error
            continue
        if isinstance(job, Fit):
            results[name] = job
        else:
            waiting[name] = job
    outcomes = _here(waiting) if executor is None else _on(executor, waiting)
    bar = {
        "total": len(waiting),
        "console": Console(stderr=True),
        "disable": not (progress and waiting),
    }
    try:
        for name, outcome in track(outcomes, "Fitting", **bar):  # type: ignore[arg-type]
            results[name] = outcome
            if home and isinstance(outcome, Fit):
                with _worker.ONE_AT_A_TIME:
                    outcome.save(_path(home, name))
    finally:
        outcomes.close()
    return _gathered({name: results[name] for name in jobs})


def _digest(*parts: object) -> str:
    return hashlib.sha256(" ".join(map(str, parts)).encode()).hexdigest()[:8]


def _path(home: Path, name: Any) -> Path:
    """Names that a file system would refuse, or could not tell apart, get a digest."""
    plain = re.sub(r"[^a-z0-9_]+", "_", str(name).lower())[:80]
    return home / (f"{plain}.nc" if plain and plain == str(name) else f"{plain}-{_digest(name)}.nc")


def _prepare(name: Any, given: Mapping[str, Any], seed: int | None, home: Path | None) -> str | Fit:
    """The job, checked here and holding its data; or its fit, if the folder has it."""
    arguments = {key: value for key, value in given.items() if key != "progress"}
    if "model_name" not in arguments:
        raise SpecError("It needs a model_name, such as 'cjs'.")
    model_name, data = arguments.pop("model_name"), arguments.pop("data", None)
    entry = find(model_name)
    settings = entry.take_settings(arguments)
    if settings.seed is None and seed is not None:
        settings = replace(settings, seed=int(_digest(seed, name), 16))
    problem = entry.family.specify(*entry.complete(data, arguments))
    if home and _path(home, name).exists():
        try:
            fit = load(_path(home, name))
        except (DataError, SpecError) as error:
            raise type(error)(f"{error} Move it out of the folder, to fit it again.") from None
        wanted = settings if settings.seed is not None else replace(settings, seed=fit.seed)
        used = fit._posterior.settings.target_accept or 0
        if wanted.target_accept is None and used >= acceptances(problem, wanted)[0]:
            wanted = replace(wanted, target_accept=used)
        kept = fit._name, fit.data, json.dumps(asdict(fit._problem.spec), sort_keys=True)
        asked = model_name, problem.data, json.dumps(asdict(problem.spec), sort_keys=True)
        if kept == asked and fit._posterior.settings == wanted:
            return fit
    return json.dumps(_storage.record_of(model_name, problem, settings.seeded()))


type Outcomes = Generator[tuple[Any, Fit | BaseException]]


def _here(jobs: Mapping[Any, str]) -> Outcomes:
    for name, job in jobs.items():
        try:
            fit = _worker.fit_job(job)
            fit.diagnose()
        except Exception as error:
            yield name, error
        else:
            yield name, fit


def _on(executor: Any, jobs: Mapping[Any, str]) -> Outcomes:
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    futures: dict[Future[Any], Any] = {}
    try:
        for name, job in jobs.items():
            try:
                future = executor.submit(_worker.run, job)
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            futures[future] = name
        for future in as_completed(list(futures)):
            name = futures.pop(future)
            try:
                outcome: Fit | BaseException = _worker.received(*_result(future, jobs[name]))
            except Exception as error:
                outcome = error
            yield name, outcome
    finally:
        for future in futures:
            future.cancel()


def _result(future: Future[Any], job: str) -> _worker.Result:
    try:
        return future.result()
    except BrokenExecutor:
        # A pool that loses one worker fails every job, and does not say which was to blame.
        return _worker.run_apart(job)


def _gathered(results: Mapping[Any, Fit | BaseException]) -> Fits:
    fits = Fits({name: fit for name, fit in results.items() if isinstance(fit, Fit)})
    fits.errors = {name: error for name, error in results.items() if not isinstance(error, Fit)}
    found = [
        Finding("failed", f"{name} was not fitted: {error}", "The others are unaffected.")
        for name, error in fits.errors.items()
    ]
    kinds: dict[str, dict[Any, Finding]] = {}
    for name, fit in fits.items():
        for finding in fit.diagnose():
            kinds.setdefault(finding.kind, {}).setdefault(name, finding)
    for alike in kinds.values():
        (name, first), *others = alike.items()
        also = f" Likewise {listing((other for other, _ in others), 6)}." if others else ""
        found.append(replace(first, message=f"{name}: {first.message}", remedy=first.remedy + also))
    warn(found)
    return fits
