"""Runs Optuna's default TPE for bench/tuning, which keeps the objectives, so both sides minimise the very same code.

Each line of input starts a study. For each trial this prints the params and the CPU time that suggesting them took,
and reads the score.
"""

import json
import sys
import time

import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

optuna.logging.set_verbosity(optuna.logging.ERROR)


def distribution(spec):
    if "choice" in spec:
        return CategoricalDistribution(spec["choice"])
    if "int" in spec:
        return IntDistribution(*spec["int"], log=spec.get("log", False))
    return FloatDistribution(*spec["float"], log=spec.get("log", False))


for line in sys.stdin:
    request = json.loads(line)
    space = {name: distribution(spec) for name, spec in request["space"].items()}
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=request["seed"]))
    for _ in range(request["nTrials"]):
        start = time.process_time()
        trial = study.ask(space)
        print(json.dumps({"params": trial.params, "ms": 1000 * (time.process_time() - start)}), flush=True)
        study.tell(trial, float(sys.stdin.readline()))
