"""The CPU time of four commands on a CSV file of mixed columns, and on one with ten times as many.

Usage: wide_growth.py NODE FOLDER [COLUMNS …], from the repository's root. It counts the processes that a command waits
for, which leaves out Temporal's server.
"""

import resource
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 2000
MOST_GROWTH = 12
MIXED = ["number", "category", "count", "number", "date", "number", "gaps", "number", "count", "category"]


def wide_table(rows, columns, kinds):
    random = np.random.default_rng(1)
    makers = {
        "number": lambda: random.normal(size=rows).round(4),
        "gaps": lambda: np.where(random.random(rows) < 0.1, np.nan, random.normal(size=rows)),
        "count": lambda: random.integers(0, 100, rows),
        "category": lambda: random.choice(["red", "green", "blue", "amber"], rows),
        "date": lambda: np.datetime64("2020-01-01") + random.integers(0, 900, rows),
    }
    inputs = {f"x{index}": makers[kinds[index % len(kinds)]]() for index in range(columns)}
    return pd.DataFrame({"id": range(rows), **inputs, "y": (inputs["x0"] + random.normal(size=rows) > 0).astype(int)})


def cpu_seconds(command, folder):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if result.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{result.stderr}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(cairnml, folder, columns):
    project = folder / f"wide-{columns}"
    project.mkdir(parents=True)
    wide_table(ROWS, columns, MIXED).to_csv(project / "rows.csv", index=False, na_rep="NA")
    seconds = {}
    for name, arguments in [
        ("data show", ["data", "show", "rows.csv"]),
        ("init", ["init", ".", "--from", "rows.csv", "--label", "y", "--model", "lightgbm"]),
        ("check", ["check"]),
        ("run", ["run", "--json", "--set", "lightgbm.numIterations=5"]),
    ]:
        # Without the store, each command reads the file afresh.
        shutil.rmtree(project / ".cairnml", ignore_errors=True)
        seconds[name] = cpu_seconds(cairnml + arguments, project)
    shutil.rmtree(project)
    return seconds


if __name__ == "__main__":
    node, folder, *counts = sys.argv[1:]
    cairnml = [node, str(Path("dist/cli.js").resolve())]
    for columns in map(int, counts or [100, 500]):
        small, large = (measure(cairnml, Path(folder), count) for count in (columns, 10 * columns))
        for name in small:
            growth = large[name] / small[name]
            times = f"{columns} columns {small[name]:.1f} s, {10 * columns} columns {large[name]:.1f} s of CPU"
            print(f"{name}: {times}, {growth:.1f} times, {'met' if growth <= MOST_GROWTH else 'MISSED'}", flush=True)
