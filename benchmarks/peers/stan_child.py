"""Stan's side. It needs only pystan and NumPy, so it can run in an environment of its own."""

import json
import re
import sys
import time
from pathlib import Path

import numpy as np
import stan

job = json.loads(Path(sys.argv[1]).read_text())
model = stan.build(Path(job["file"]).read_text(), job["data"], random_seed=1)
if job["draws"]:
    start = time.perf_counter()
    fit = model.sample(
        num_chains=2, num_warmup=job["tune"], num_samples=job["draws"], delta=job["target_accept"]
    )
    # Stan's own clock leaves out what pystan spends in passing the draws on.
    own = re.findall(rb"([\d.e+-]+) seconds \(Total\)", b"".join(fit.stan_outputs))
    seconds = max(map(float, own)) if own else time.perf_counter() - start
    theta = fit["theta"].reshape(-1, job["draws"], 2).transpose(2, 1, 0)
    np.savez(job["out"], theta=theta, seconds=seconds, divergences=fit["divergent__"].sum())
