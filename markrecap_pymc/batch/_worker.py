"""One fit, wherever it runs. Jobs and results are JSON and draws, so no model is pickled."""

import json
import pickle
import subprocess
import sys
import tempfile
import threading
from dataclasses import asdict
from pathlib import Path

import xarray as xr

from markrecap_pymc import _storage
from markrecap_pymc._errors import Finding, Findings
from markrecap_pymc._fit import Fit
from markrecap_pymc.assess._diagnose import sampled

type Result = tuple[str, xr.DataTree]

# PyTensor's settings and HDF5 are shared by a process's threads. One fit uses every core anyway.
ONE_AT_A_TIME = threading.RLock()


def fit_job(job: str) -> Fit:
    record = json.loads(job)
    posterior, diagnosis = sampled(*_storage.restore(record), False)
    return Fit(record["name"], posterior, _storage.current_versions(), diagnosis)


def run(job: str) -> Result:
    with ONE_AT_A_TIME:
        fit = fit_job(job)
        record = _storage.record_of(fit._name, fit._problem, fit._posterior.settings)
        record |= {"versions": fit._versions, "findings": list(map(asdict, fit.diagnose()))}
        return json.dumps(record), fit.idata


def received(text: str, idata: xr.DataTree) -> Fit:
    record = json.loads(text)
    with ONE_AT_A_TIME:
        fit = Fit(*_storage.rebuild(record, idata))
    found = [Finding(**own | {"labels": tuple(own["labels"])}) for own in record["findings"]]
    fit._diagnosis.findings = Findings(found)
    return fit


def run_apart(job: str) -> Result:
    """`run` in a process of its own, which a fit can bring down without harm to any other."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "result"
        command = [sys.executable, "-m", __name__, str(path)]
        done = subprocess.run(command, input=job, text=True, capture_output=True, check=False)
        if done.returncode:
            last = done.stderr.strip().rpartition("\n")[2]
            raise RuntimeError(f"Its process ended with status {done.returncode}. {last}")
        return pickle.loads(path.read_bytes())  # as any executor returns its own worker's result


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(run(sys.stdin.read())))
