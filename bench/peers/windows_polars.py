"""The numbers of windows.ts in Polars. Usage: windows_polars.py FOLDER [COMMAND …]

With a command, it also runs that, and checks every number in its output against these."""

import json
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

FLIGHTS = Path(__file__).parents[2] / "node_modules/vega-datasets/data/flights-3m.parquet"
DAY = 86_400_000_000


def window(days):
    def total(name):
        return pl.col(name).rolling_sum_by("date", f"{days}d", closed="left").over("origin").fill_null(0)

    age = (pl.col("date") - pl.col("date").shift().over("origin")).dt.total_microseconds() / DAY
    return {f"count_{days}d": total("rows"), f"sum_{days}d": total("sum"), f"known_{days}d": total("known"), f"age_{days}d": age}


def features(days):
    count, total, known = (pl.col(f"{name}_{days}d") for name in ("count", "sum", "known"))
    return [
        count.cast(pl.Int64).alias(f"before_count_{days}d"),
        total.alias(f"before_sum_delay_{days}d"),
        pl.when(known > 0).then(total / known).alias(f"before_mean_delay_{days}d"),
        pl.when(count > 0).then(f"age_{days}d").alias(f"before_recency_{days}d"),
    ]


folder, command = Path(sys.argv[1]), sys.argv[2:]
started = time.perf_counter()
delay = pl.col("delay").cast(pl.Float64)
# One row for each origin and time first, which is the fastest way that we found.
moments = pl.scan_parquet(FLIGHTS).group_by("origin", "date").agg(rows=pl.len(), sum=delay.sum(), known=delay.count())
totals = moments.sort("origin", "date").with_columns(**window(1), **window(7), **window(28))
rows = totals.select("origin", "date", *features(1), *features(7), *features(28)).collect()
computed = time.perf_counter()
folder.mkdir(exist_ok=True)
rows.write_parquet(folder / "before.parquet", compression="snappy")
print(json.dumps({"computeSeconds": computed - started, "stepSeconds": time.perf_counter() - started}))

if command:
    subprocess.run(command, check=True, capture_output=True)
    ours = pl.read_parquet(next(folder.glob("output/04_feature/before*.parquet")))
    assert_frame_equal(ours, rows, check_dtypes=False, rel_tol=1e-12, abs_tol=1e-12)
