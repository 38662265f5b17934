"""The flights job in Kedro with pandas. Usage: flights_kedro.py lightgbm|logistic FOLDER"""

import json
import sys

import pandas as pd
from flights_job import DATA, FEATURES, make_model, metrics
from kedro.pipeline import node
from kedro_datasets.pandas import CSVDataset, ParquetDataset
from kedro_run import run

algorithm, folder = sys.argv[1:]


def number(raw):
    return raw.astype({"origin": "category", "destination": "category"}).rename_axis("flight_id")


def population(flights):
    return flights[["date"]]


def calendar(flights):
    return pd.DataFrame({"hour": flights.date.dt.hour, "weekday": flights.date.dt.weekday + 1, "distance": flights.distance})


def locations(flights, airports):
    places = airports.set_index("iata")
    ends, axes = ("origin", "destination"), ("latitude", "longitude")
    return pd.DataFrame({f"{end}_{axis}": flights[end].map(places[axis]).astype(float) for end in ends for axis in axes})


def congestion(flights):
    return flights.groupby(["origin", flights.date.dt.floor("h")]).delay.transform("size").to_frame("departures")


def history(flights):
    today = flights.assign(day=flights.date.dt.floor("D"))
    yesterday = today.assign(day=today.day + pd.Timedelta(days=1), late=today.delay > 15)
    origins = yesterday.groupby(["origin", "day"]).agg(origin_delay=("delay", "mean"), origin_late_share=("late", "mean"))
    routes = yesterday.groupby(["origin", "destination", "day"]).agg(route_delay=("delay", "mean"))
    joined = today.join(origins, on=["origin", "day"]).join(routes, on=["origin", "destination", "day"])
    return joined[["origin_delay", "origin_late_share", "route_delay"]]


def label(flights):
    return (flights.delay > 15).to_frame("late")


def join(*tables):
    rows = pd.concat(tables, axis=1)
    return rows[rows.date < "2001-05-01"], rows[(rows.date >= "2001-05-01") & (rows.date < "2001-06-01")], rows[rows.date >= "2001-06-01"]


def fit(train):
    return make_model(algorithm).fit(train[FEATURES], train.late)


def predict(model, rows):
    return rows[["late"]].assign(chance=model.predict_proba(rows[FEATURES])[:, 1])


def evaluate(val, test):
    return {"val": metrics(val.late, val.chance), "test": metrics(test.late, test.chance)}


steps = (population, calendar, congestion, history, label)
nodes = [
    node(number, "raw", "flights"),
    node(locations, ["flights", "airports"], "locations"),
    *(node(step, "flights", step.__name__) for step in steps),
    node(join, ["locations", *(step.__name__ for step in steps)], ["train", "val", "test"]),
    node(fit, "train", "model"),
    *(node(predict, ["model", split], f"predictions_{split}") for split in ("train", "val", "test")),
    node(evaluate, ["predictions_val", "predictions_test"], "metrics"),
]
sources = {"raw": ParquetDataset(filepath=str(DATA / "flights-3m.parquet")), "airports": CSVDataset(filepath=str(DATA / "airports.csv"))}
print(json.dumps(run(nodes, sources, folder)))
