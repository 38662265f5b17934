"""The benchmark's public tables, and their one split into training and test rows."""

from dataclasses import dataclass
from pathlib import Path
from typing import Callable

import pandas as pd
from sklearn import datasets
from sklearn.model_selection import train_test_split

VEGA = Path(__file__).parents[2] / "node_modules/vega-datasets/data"


@dataclass
class Source:
    task: str
    label: str
    read: Callable[[Path], pd.DataFrame]  # It is given the folder of --data.
    drop: tuple = ()
    dates: tuple = ()
    needs_data: bool = False
    held_out: bool = False  # Never looked at in choosing the members and their settings.


def csv(task, label, file, options={}, **rest):
    return Source(task, label, lambda data: pd.read_csv(data / file, **options), needs_data=True, **rest)


def bundled(task, load, **rest):
    return Source(task, "target", lambda _: load(as_frame=True).frame, **rest)


def vega(task, label, file, change=lambda rows: rows, **rest):
    read = pd.read_csv if file.endswith(".csv") else lambda path: pd.read_json(path, convert_dates=False)
    return Source(task, label, lambda _: change(read(VEGA / file)), **rest)


def late(flights):
    return flights.assign(delay=flights.delay > 15)


def result(games):
    games = games.dropna()
    return games.assign(result=(games.home_score - games.away_score).clip(-1, 1))


TABLES = {
    "telco": csv("binary", "Churn", "telco-churn/Telco-Customer-Churn.csv", {"na_values": " "}, drop=("customerID",)),
    "bank": csv("binary", "y", "bank-marketing/bank.csv", {"sep": ";"}),
    "flights": vega("binary", "delay", "flights-10k.json", late, dates=("date",)),
    "breast-cancer": bundled("binary", datasets.load_breast_cancer),
    "weather": vega("multiclass", "weather", "weather.csv", dates=("date",)),
    "penguins": csv("multiclass", "island", "penguins/penguins.csv"),
    "bike-hours": csv("regression", "cnt", "bike-sharing/hour.csv", drop=("instant", "casual", "registered"), dates=("dteday",)),
    "diabetes": bundled("regression", datasets.load_diabetes),
    "movie-gross": vega("regression", "Worldwide Gross", "movies.json", drop=("Title", "US Gross", "US DVD Sales"), dates=("Release Date",)),
    "cars": vega("regression", "Miles_per_Gallon", "cars.json", dates=("Year",)),
    "bank-additional": csv("binary", "y", "bank-marketing/bank-additional.csv", {"sep": ";"}, held_out=True),
    "football": vega("multiclass", "result", "football.json", result, drop=("home_score", "away_score"), dates=("date",), held_out=True),
    "wine": bundled("multiclass", datasets.load_wine, held_out=True),
    "retail": csv("regression", "weeklySales", "adobe-retail/retail.csv", dates=("date",), held_out=True),
    "bird-strikes": vega("regression", "Speed IAS in knots", "birdstrikes.csv", dates=("Flight Date",), held_out=True),
}


def split(source, data):
    """Three quarters to train on, and the rest. The label is "label", and classes are numbered from 0."""
    rows = source.read(data).drop(columns=list(source.drop)).dropna(subset=source.label)
    label = rows.pop(source.label)
    for name in source.dates:
        rows[name] = pd.to_datetime(rows[name], format="mixed").astype("datetime64[us]")
    # LightGBM refuses some characters in names.
    rows.columns = [f"x{index}" for index in range(rows.shape[1])]
    is_regression = source.task == "regression"
    rows["label"] = label.astype(float) if is_regression else pd.factorize(label, sort=True)[0]
    return train_test_split(rows, test_size=0.25, random_state=0, stratify=None if is_regression else rows.label)
