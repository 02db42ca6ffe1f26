import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import markrecap_pymc as mr
from markrecap_pymc.batch import _worker

JOBS = {
    "constant": {"model_name": "cjs", "data": mr.datasets.load("dipper"), "seed": 5},
    "Flood/years": {"model_name": "dipper_flood"},
}


def many(jobs=JOBS, executor=None, **options):
    return mr.fit_many(jobs, executor, **{"seed": 1, "progress": False} | options)


def assert_same(ours, theirs):
    assert list(ours) == list(theirs)
    for name, fit in ours.items():
        assert repr(fit) == repr(theirs[name])
        assert fit.summary().equals(theirs[name].summary())


def test_each_is_what_fit_gives():
    fits = many()
    assert fits["constant"].seed == 5
    assert_same(
        fits, {n: mr.fit(**job | {"seed": fits[n].seed}, progress=False) for n, job in JOBS.items()}
    )
    assert mr.compare(fits, "evidence").index[0] == "Flood/years"


def test_threads_give_the_same():
    with ThreadPoolExecutor(2) as pool:
        assert_same(many(executor=pool), many())


def test_a_failing_fit_loses_no_other():
    impossible = {"model_name": "stork_rainfall", "init": {"phi:rainfall": 1e6}}
    jobs = {"typo": {"model_name": "cjss"}, "impossible": impossible} | JOBS
    with pytest.warns(mr.FitWarning, match="was not fitted") as caught:
        fits = many(jobs)
    assert (list(fits), list(fits.errors), len(caught)) == (list(JOBS), ["typo", "impossible"], 2)
    assert "Did you mean 'cjs'" in str(fits.errors["typo"])


def test_warnings_name_their_fits():
    with pytest.warns(mr.FitWarning) as caught:
        many({name: {"model_name": "dipper_time"} for name in "ab"})
    assert any(
        "a: phi[1986] and p[1987]" in str(w.message) and "Likewise b" in str(w.message)
        for w in caught
    )


def test_an_interrupted_run_resumes_and_a_changed_job_is_fitted_again(tmp_path, monkeypatch):
    calls, real = [], _worker.fit_job

    def counted(job):
        calls.append(job)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return real(job)

    monkeypatch.setattr(_worker, "fit_job", counted)
    with pytest.raises(KeyboardInterrupt):
        many(folder=tmp_path, seed=None)
    assert [path.name for path in tmp_path.iterdir()] == ["constant.nc"]
    fits = many(folder=tmp_path, seed=None)
    assert_same(many(folder=tmp_path, seed=None), fits)
    assert len(calls) == 3
    for change in (
        {"priors": {"p": "Beta(2, 1)"}},
        {"data": mr.datasets.load("stork")},
        {"seed": 6},
        {"target_accept": 0.99},
    ):
        many({"constant": JOBS["constant"]}, folder=tmp_path)
        before = len(calls)
        many({"constant": JOBS["constant"] | change}, folder=tmp_path)
        assert len(calls) == before + 1


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_processes_give_the_same_and_a_killed_worker_loses_nothing():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same(many(executor=pool), many())
        os.kill(pool.submit(os.getpid).result(), signal.SIGKILL)
        assert_same(many(executor=pool), many())


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same(many(executor=client), many())
