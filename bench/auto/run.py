"""Compares AutoClassifier and AutoRegressor with other libraries on public tables. See docs/auto.md."""

import argparse
import hashlib
import importlib
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean

from peers import PEERS
from sklearn.metrics import log_loss, root_mean_squared_error
from tables import TABLES, split

HERE = Path(__file__).parent
EFFORTS = ["quick", "best"]


def run_cairnml(effort, task, train, test):
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in {"train": train, "test": test}.items():
            rows.to_parquet(f"{folder}/{name}.parquet", index=False)
        answer = json.loads(subprocess.check_output(["node", HERE / "fit.mjs", folder, task, effort]))
    return answer["predictions"], answer["seconds"]


def run_peer(name, task, train, test):
    importlib.import_module("autogluon.tabular" if name == "autogluon" else name)
    start = time.perf_counter()
    return PEERS[name](task, train, test), time.perf_counter() - start


def measure(contestant, task, train, test):
    run = run_cairnml if contestant in EFFORTS else run_peer
    predictions, seconds = run(contestant, task, train, test.drop(columns="label"))
    loss = root_mean_squared_error if task == "regression" else log_loss
    return {"loss": loss(test.label, predictions), "seconds": seconds}


def cache_file(folder, contestant, table):
    """A result is kept until the code that gave it changes."""
    code = [HERE / "fit.mjs", *sorted(HERE.parents[1].glob("src/ml/**/*.ts"))] if contestant in EFFORTS else [HERE / "peers.py"]
    key = hashlib.sha256(b"".join(file.read_bytes() for file in [HERE / "tables.py", *code])).hexdigest()[:12]
    return folder / f"{table}-{contestant}-{key}.json"


def report(results, contestants):
    print(f"| Table | Task | {' | '.join(contestants)} |\n|---|---|{'---|' * len(contestants)}")
    for table, row in results.items():
        cells = [f"{row[name]['loss']:.4g} in {row[name]['seconds']:.1f} s" for name in contestants]
        print(f"| {table}{' (held out)' * TABLES[table].held_out} | {TABLES[table].task} | {' | '.join(cells)} |")
    print("\n| Ratio | Tables | Loss, geometric mean | Worst loss | Total time |\n|---|---|---|---|---|")
    groups = {"all": list(results.values()), "held out": [row for table, row in results.items() if TABLES[table].held_out]}
    for ours in [name for name in contestants if name in EFFORTS]:
        for peer in [name for name in contestants if name in PEERS]:
            for group, rows in groups.items():
                if rows:
                    losses = [row[ours]["loss"] / row[peer]["loss"] for row in rows]
                    times = sum(row[ours]["seconds"] for row in rows) / sum(row[peer]["seconds"] for row in rows)
                    print(f"| {ours} / {peer} | {group}: {len(rows)} | {geometric_mean(losses):.3f} | {max(losses):.3f} | {times:.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("BENCH_DATA"), help="the folder of real files (or BENCH_DATA)")
    parser.add_argument("--contestants", nargs="+", choices=[*EFFORTS, *PEERS], default=[*EFFORTS, *PEERS])
    parser.add_argument("--tables", nargs="+", choices=list(TABLES), default=list(TABLES))
    parser.add_argument("--cache", type=Path, default=HERE / "output", help="where results are kept; delete it to measure again")
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    results = {}
    for table in options.tables:
        source = TABLES[table]
        if source.needs_data and options.data is None:
            print(f"Skipped {table}, which needs --data.")
            continue
        files = {name: cache_file(options.cache, name, table) for name in options.contestants}
        for name, file in files.items():
            if not file.exists():
                file.write_text(json.dumps(measure(name, source.task, *split(source, options.data))))
        results[table] = {name: json.loads(file.read_text()) for name, file in files.items()}
    report(results, options.contestants)


main()
