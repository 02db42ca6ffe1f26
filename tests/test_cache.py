"""The compiled callback is reused whenever it can be, and never when it is stale."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import markrecap_pymc as mr
from markrecap_pymc.inference import _native
from markrecap_pymc.inference._graph import fingerprint, make_graph

from .conformance.cjs import DATA
from .conftest import ROOT
from .support import density_of

SCRIPT = """
import json, sys
import numpy as np
import markrecap_pymc as mr
from markrecap_pymc.inference._density import Density
from markrecap_pymc.models._family import FAMILIES

results = {}
for prior in sys.argv[1:]:
    problem = FAMILIES["cjs"].specify(mr.Histories(["11"], [3]), {"priors": {"phi": prior}})
    density = Density(problem)
    results[prior] = density(np.zeros(2))[0]
results["from_disk"] = density.callback._compiled.cache_hits
results["loglik"] = mr.loglik("cjs", mr.Histories(["11"]), phi=0.5, p=0.5)
print(json.dumps(results))
"""


def test_the_disk_cache_across_processes(tmp_path):
    """On a copy of the package, whose kernel is edited between runs."""
    shutil.copytree(ROOT / "markrecap_pymc", tmp_path / "markrecap_pymc")
    environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path / 'cache'}"}

    def run(*priors):
        command = [sys.executable, "-W", "error::RuntimeWarning", "-c", SCRIPT, *priors]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    # Three histories of probability 1/4, and a Jacobian of 1/4 for each parameter.
    flat = 5 * np.log(0.25)
    first = run("Beta(1, 1)")
    assert (first["from_disk"], first["Beta(1, 1)"]) == (0, pytest.approx(flat))

    second = run("Beta(1, 1)", "Beta(1, 9)")
    assert (second["from_disk"], second["Beta(1, 1)"]) == (1, pytest.approx(flat))
    assert second["Beta(1, 9)"] == pytest.approx(flat + stats.beta(1, 9).logpdf(0.5))

    kernel = tmp_path / "markrecap_pymc" / "kernels" / "_cjs.py"
    kernel.write_text(
        kernel.read_text().replace("= total + np.log(product)", "= total + np.log(product) + 1")
    )
    third = run("Beta(1, 1)")
    assert (third["from_disk"], third["Beta(1, 1)"]) == (0, pytest.approx(flat + 1))
    assert third["loglik"] == pytest.approx(second["loglik"] + 1)


def test_a_kernel_is_compiled_again_when_one_that_it_calls_changes(tmp_path):
    shutil.copytree(ROOT / "markrecap_pymc", tmp_path / "markrecap_pymc")
    script = (
        "import numpy as np; from markrecap_pymc.kernels._cjs_blocks import _own_odds as f; "
        "x = np.ones(1); f(x, np.zeros(1), np.ones((1, 1, 1)), 0, 0, 1); "
        "print(x[0], len(f.stats.cache_hits))"
    )

    def run():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()

    run()
    assert run() == [b"1.0", b"1"]
    called = tmp_path / "markrecap_pymc" / "kernels" / "_elementary.py"
    called.write_text(called.read_text().replace("series * power", "series * power * 2"))
    assert run() == [b"2.0", b"0"]


@pytest.mark.slow
def test_processes_that_compile_at_once_leave_a_sound_cache(tmp_path):
    caches = {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", SCRIPT, "Beta(1, 1)"]
    options = {"cwd": ROOT, "env": os.environ | caches}
    racing = [subprocess.Popen(command, stdout=subprocess.PIPE, **options) for _ in range(3)]
    outputs = [process.communicate()[0] for process in racing]
    *first, later = map(json.loads, [*outputs, subprocess.check_output(command, **options)])
    assert later["from_disk"] == 1
    for result in [*first, later]:
        assert result["Beta(1, 1)"] == pytest.approx(5 * np.log(0.25))


def test_formulas_priors_and_data_sets_share_one_callback():
    densities = [
        density_of("dipper_constant"),
        density_of("fulmar", priors={"phi": "Beta(3, 2)"}, fixed={"p[1962]": 0.9}),
        density_of(
            "cjs", DATA, phi="~ sex * mass + fat", p="~ trap", priors={"phi:fat": "Normal(0, 1)"}
        ),
        density_of("cjs", mr.Histories(["11", "10"]), fixed={"p": 1}),
    ]
    assert len({density.callback._compiled.address for density in densities}) == 1


def test_a_priors_numbers_count_when_pymc_supplies_its_density():
    data = mr.Histories(["11"])
    a, b = (density_of("cjs", data, priors={"phi": f"Uniform(0, {x})"}) for x in (0.5, 0.8))
    assert a.callback._compiled is b.callback._compiled
    assert b(np.zeros(2))[0] - a(np.zeros(2))[0] == pytest.approx(np.log(0.4 / 0.25))


class Toy:
    def __init__(self, loglik):
        self.loglik = loglik

    def declare_lean(self):
        return self.loglik(pm.Normal("a", shape=2), pm.Normal("b", shape=2)).sum()


def test_any_change_to_a_graph_changes_its_key():
    long = np.arange(2000.0)
    variants = [
        lambda a, b: a - b,
        lambda a, b: b - a,
        lambda a, b: a - a,
        lambda a, b: a + b,
        lambda a, b: a * 2.5,
        lambda a, b: a * np.nextafter(2.5, 3),
        lambda a, b: a[0] * long,
        lambda a, b: a[1] * long,
        lambda a, b: a[0] * np.where(long == 1000, 0, long),
        lambda a, b: a[:1],
        lambda a, b: a[1:],
        lambda a, b: pt.outer(a, b).max(axis=0),
        lambda a, b: pt.outer(a, b).max(axis=1),
        lambda a, b: a.astype("float32"),
        lambda a, b: a.astype("int32"),
    ]
    keys = [fingerprint(make_graph(Toy(variant))) for variant in variants]
    assert None not in keys
    assert len(set(keys)) == len(keys)
    assert keys == [fingerprint(make_graph(Toy(variant))) for variant in variants]


def test_a_graph_with_foreign_code_is_not_cached():
    @pytensor.wrap_py(itypes=[pt.dvector], otypes=[pt.dvector])
    def foreign(a):
        return a

    class Own(type(pt.exp.scalar_op)):
        pass

    for op in (foreign, pt.elemwise.Elemwise(Own())):
        graph = make_graph(Toy(lambda a, b, op=op: op(pt.dvector().type.filter_variable(a[b > 0]))))
        assert fingerprint(graph) is None


@pytest.mark.parametrize("change", ["version", "setting"])
def test_library_versions_and_settings_are_in_the_key(monkeypatch, change):
    def make():
        raise LookupError("compiling")

    _native._cached(_native._EXPAND, "copy", lambda: _native._copy)
    assert _native._cached(_native._EXPAND, "copy", make)
    if change == "version":
        monkeypatch.setattr(_native, "version", lambda name: "99")
        monkeypatch.setattr(_native, "_code_and_versions", _native._code_and_versions.__wrapped__)
    flags = {"numba__fastmath": False} if change == "setting" else {}
    with pytensor.config.change_flags(**flags), pytest.raises(LookupError):
        _native._cached(_native._EXPAND, "copy", make)
