"""Times LogisticRegression.fit against scikit-learn's solvers, to the same loss.

    python bench/logistic-fit/compare.py [--threads N] [--clock wall|cpu] [CASE ...]

Run it from the project's root, with scikit-learn and pyarrow installed. Both sides start from rows in memory (a NumPy or
SciPy matrix; a DuckDB table), and minimise scikit-learn's default objective (C = 1). Each solver gets the loosest of its
tolerances at which that objective is within GAP of the minimum. The times are medians of rounds that take turns.
On a busy machine, use --threads 1 --clock cpu.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import sparse, special
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

GAP = 1e-6
TOLERANCES = [10.0**-power for power in range(1, 10)]
ROUNDS = 3
MAX_ITER = 5000
# Inside the project, where the bundle finds its dependencies and the kernel.
BUNDLE = "node_modules/.cache/logistic-fit.mjs"


def dense(rows, features, classes=2):
    shape = {"n_informative": features // 2, "n_redundant": features // 10, "n_classes": classes}
    return make_classification(rows, features, **shape, flip_y=0.05, random_state=0)


def text(rows=100_000, words=30, size=2**18):
    """Word counts under Zipf's law, with labels drawn from a sparse linear model."""
    random = np.random.default_rng(0)
    frequency = 1 / np.arange(1, size + 1)
    columns = random.permutation(size)[random.choice(size, rows * words, p=frequency / frequency.sum())]
    x = sparse.csr_matrix((np.ones(rows * words), (np.repeat(np.arange(rows), words), columns)), (rows, size))
    margins = x @ (random.normal(size=size) * (random.random(size) < 0.2))
    return x, (random.random(rows) < special.expit(margins - margins.mean())).astype(int)


CASES = {
    "1Mx20": (lambda: dense(1_000_000, 20), ["lbfgs", "newton-cholesky", "newton-cg"]),
    "100Kx500": (lambda: dense(100_000, 500), ["lbfgs", "newton-cholesky", "newton-cg"]),
    "text": (text, ["newton-cg", "liblinear", "lbfgs"]),
    "10-classes": (lambda: dense(100_000, 50, classes=10), ["lbfgs", "newton-cholesky", "newton-cg"]),
}


def objective(x, y, fit):
    coefficients = np.array(fit["coefficients"])
    margins = x @ coefficients.T + fit["intercepts"]
    if margins.shape[1] == 1:
        margins = np.c_[np.zeros(len(y)), margins]
    losses = special.logsumexp(margins, axis=1) - margins[np.arange(len(y)), y]
    return losses.mean() + (coefficients**2).sum() / 2 / len(y)


def scikit_fitter(x, y, solver):
    def fit(tol):
        start, cpu_at_start = time.perf_counter(), time.process_time()
        model = LogisticRegression(solver=solver, tol=tol, max_iter=MAX_ITER).fit(x, y)
        seconds = {"wall": time.perf_counter() - start, "cpu": time.process_time() - cpu_at_start}
        return {"seconds": seconds, "coefficients": model.coef_, "intercepts": model.intercept_}

    return fit


def start_cairnml(x, y, path, threads):
    if sparse.issparse(x):
        columns = {"indices": pa.ListArray.from_arrays(x.indptr, x.indices), "values": pa.ListArray.from_arrays(x.indptr, x.data)}
    else:
        columns = {f"x{index}": column for index, column in enumerate(x.T)}
    pq.write_table(pa.table({**columns, "label": y}), path, use_dictionary=False)
    command = ["node", BUNDLE, str(path), "sparse" if sparse.issparse(x) else "dense", str(x.shape[1]), str(threads)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def cairnml_fitter(process, rows):
    def fit(tol):
        params = {"regParam": 1 / rows, "standardization": False, "tol": tol, "maxIter": MAX_ITER}
        print(json.dumps(params), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    return fit


def loosest_tolerance(fit, reaches_target, clock, patience):
    """The tolerance and its time. It gives up on a solver whose fit takes longer than `patience` seconds."""
    for tol in TOLERANCES:
        result = fit(tol)
        if result["seconds"][clock] > patience:
            return None
        if reaches_target(result):
            return tol, result["seconds"][clock]
    return None


def compare(name, folder, threads, clock):
    make, solvers = CASES[name]
    x, y = make()
    with start_cairnml(x, y, folder / f"{name}.parquet", threads) as process:
        fitters = {"cairnml": cairnml_fitter(process, len(y)), **{solver: scikit_fitter(x, y, solver) for solver in solvers}}
        minimum = objective(x, y, fitters["cairnml"](1e-8))

        def reaches_target(fit):
            excess = objective(x, y, fit) - minimum
            if excess < -GAP / 100:
                sys.exit(f"{name}: a fit is {-excess:g} below what cairnml takes for the minimum.")
            return excess <= GAP

        tolerances, patience = {}, float("inf")
        for solver, fit in fitters.items():
            found = loosest_tolerance(fit, reaches_target, clock, patience)
            if found is None:
                print(f"  {solver}: slower than another, or short of the loss")
                continue
            tolerances[solver] = found[0]
            if solver != "cairnml":
                patience = min(patience, 1.5 * found[1])
        times = {solver: [] for solver in tolerances}
        for _ in range(ROUNDS):
            for solver, seconds in times.items():
                seconds.append(fitters[solver](tolerances[solver])["seconds"][clock])
    medians = {solver: statistics.median(seconds) for solver, seconds in times.items()}
    for solver, seconds in medians.items():
        print(f"  {solver}: {seconds:.2f} s at tol {tolerances[solver]:g}")
    ours = medians.pop("cairnml")
    fastest = min(medians, key=medians.get)
    print(f"{name}: {medians[fastest] / ours:.1f} times as fast as {fastest}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--clock", choices=["wall", "cpu"], default="wall")
    arguments = parser.parse_args()
    threadpool_limits(arguments.threads)
    warnings.simplefilter("ignore")
    subprocess.run(["node", "scripts/build-kernels.mjs"], check=True)
    options = {"bundle": True, "platform": "node", "format": "esm", "packages": "external", "outfile": BUNDLE}
    options["entryPoints"] = [str(Path(__file__).with_name("fit.ts"))]
    subprocess.run(["node", "-e", f"require('esbuild').buildSync({json.dumps(options)})"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.cases:
            compare(name, Path(folder), arguments.threads, arguments.clock)
