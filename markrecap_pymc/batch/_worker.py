"""One fit, wherever it runs. A job is JSON and its result a saved fit, so no model is pickled."""

import json
import subprocess
import sys
import tempfile
import threading
from dataclasses import asdict
from pathlib import Path

from markrecap_pymc import _storage
from markrecap_pymc._errors import Finding, Findings
from markrecap_pymc._fit import Fit
from markrecap_pymc.assess._diagnose import sampled

# PyTensor's settings and HDF5 are shared by a process's threads. One fit uses every core anyway.
ONE_AT_A_TIME = threading.RLock()


def fit_job(job: str) -> Fit:
    record = json.loads(job)
    posterior, diagnosis = sampled(*_storage.restore(record), False)
    return Fit(record["name"], posterior, _storage.current_versions(), diagnosis)


def run(job: str) -> tuple[bytes, str]:
    """The saved fit, and its findings as JSON."""
    with ONE_AT_A_TIME, tempfile.TemporaryDirectory() as folder:
        fit, path = fit_job(job), Path(folder) / "fit.nc"
        fit.save(path)
        return path.read_bytes(), json.dumps([asdict(finding) for finding in fit.diagnose()])


def received(content: bytes, findings: str) -> Fit:
    with ONE_AT_A_TIME, tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "fit.nc").write_bytes(content)
        fit = Fit(*_storage.read(path))
    found = [Finding(**own | {"labels": tuple(own["labels"])}) for own in json.loads(findings)]
    fit._diagnosis.findings = Findings(found)
    return fit


def run_apart(job: str) -> tuple[bytes, str]:
    """`run` in a process of its own, which a fit can bring down without harm to any other."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", __name__, folder]
        done = subprocess.run(command, input=job, text=True, capture_output=True, check=False)
        if done.returncode:
            last = done.stderr.strip().rpartition("\n")[2]
            raise RuntimeError(f"Its process ended with status {done.returncode}. {last}")
        return Path(folder, "fit").read_bytes(), Path(folder, "findings").read_text("ascii")


if __name__ == "__main__":
    saved, listed = run(sys.stdin.read())
    Path(sys.argv[1], "fit").write_bytes(saved)
    Path(sys.argv[1], "findings").write_text(listed, "ascii")
