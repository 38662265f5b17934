"""The flights job as a bare script that saves no stage. Usage: flights_polars.py lightgbm|logistic"""

import json
import sys
import time
from datetime import datetime

import polars as pl
from flights_job import DATA, FEATURES, make_model, metrics

MAY, JUNE = datetime(2001, 5, 1), datetime(2001, 6, 1)


def model_input():
    date, delay = pl.col("date"), pl.col("delay")
    flights = pl.scan_parquet(DATA / "flights-3m.parquet").with_columns(day=date.dt.date(), hour=date.dt.hour())
    airports = pl.scan_csv(DATA / "airports.csv", infer_schema=False)
    yesterday = flights.with_columns(day=pl.col("day") + pl.duration(days=1))
    origins = yesterday.group_by("origin", "day").agg(origin_delay=delay.mean(), origin_late_share=(delay > 15).mean())
    routes = yesterday.group_by("origin", "destination", "day").agg(route_delay=delay.mean())
    rows = flights.with_columns(weekday=date.dt.weekday(), departures=pl.len().over("origin", "day", "hour"), late=delay > 15)
    for end in ("origin", "destination"):
        places = airports.select(pl.col("iata").alias(end), pl.col("latitude", "longitude").cast(pl.Float64).name.prefix(f"{end}_"))
        rows = rows.join(places, on=end, how="left", maintain_order="left")
    rows = rows.join(origins, on=["origin", "day"], how="left", maintain_order="left")
    rows = rows.join(routes, on=["origin", "destination", "day"], how="left", maintain_order="left")
    return rows.select("date", "late", *FEATURES).collect()


def main(algorithm):
    rows, date = model_input(), pl.col("date")

    def arrays(condition):
        part = rows.filter(condition)
        return part.select(FEATURES).to_numpy(), part["late"].to_numpy()

    train = arrays(date < MAY)
    started = time.perf_counter()
    model = make_model(algorithm).fit(*train)
    result = {"fitSeconds": time.perf_counter() - started}
    for name, condition in (("val", (date >= MAY) & (date < JUNE)), ("test", date >= JUNE)):
        features, labels = arrays(condition)
        result[name] = metrics(labels, model.predict_proba(features)[:, 1])
    print(json.dumps(result))


if __name__ == "__main__":
    main(sys.argv[1])
