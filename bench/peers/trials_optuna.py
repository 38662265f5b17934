"""30 trials of LightGBM in Optuna, then the final fit. Usage: trials_optuna.py FILE. With --make, it writes the file."""

import json
import os
import sys

import polars as pl
from flights_job import FEATURES, metrics

file = sys.argv[1]
if "--make" in sys.argv:
    from flights_polars import MAY, model_input

    rows = model_input().with_row_index("id").gather_every(10)
    rows.select("id", "late", *FEATURES, early=pl.col("date") < MAY).write_parquet(file)
    sys.exit()

import lightgbm as lgb
import optuna
from sklearn.metrics import log_loss

GRID = {"num_leaves": [15, 31, 63, 95, 127], "learning_rate": [0.05, 0.1, 0.2], "min_data_in_leaf": [20, 100]}
# Two trials at once, which share the cores between them, as cairnml's do.
JOBS = 2
THREADS = max(1, os.cpu_count() // JOBS)
rows = pl.read_parquet(file)
train, val = rows.filter("early"), rows.filter(~pl.col("early"))
binned = lgb.Dataset(train.select(FEATURES).to_numpy(), train["late"].to_numpy(), params={"feature_pre_filter": False, "verbose": -1}).construct()
val_features, val_labels = val.select(FEATURES).to_numpy(), val["late"].to_numpy()


def chances(params, threads):
    model = lgb.train({"objective": "binary", "verbose": -1, "num_threads": threads, **params}, binned, 100)
    return model.predict(val_features, num_threads=threads)


def objective(trial):
    return log_loss(val_labels, chances({name: trial.suggest_categorical(name, values) for name, values in GRID.items()}, THREADS))


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=optuna.samplers.GridSampler(GRID, seed=0))
study.optimize(objective, n_trials=30, n_jobs=JOBS)
print(json.dumps({"val": metrics(val_labels, chances(study.best_params, 0))}))
