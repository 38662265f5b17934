"""Scores the retail example's forecast beside PySpark's GBTRegressor and "same as this week".

Run the example's three modes first, then: python bench/retail/compare.py examples/retail
PySpark is fitted on the very rows that the recipe trained on, with the same features and params.
"""

import json
import sys
from pathlib import Path

import pandas as pd
from pyspark.ml import Pipeline
from pyspark.ml.feature import StringIndexer, VectorAssembler
from pyspark.ml.regression import GBTRegressor
from pyspark.sql import SparkSession

LABEL = "weeklySalesAhead"
KEYS = ["date", "store"]


def read(path):
    table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    return table.assign(date=table["date"].astype(str))


def spark_forecast(train, rows, config):
    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    spark = spark.config("spark.driver.bindAddress", "127.0.0.1").config("spark.driver.host", "127.0.0.1").getOrCreate()
    stages = [
        StringIndexer(inputCol="storeType", outputCol="storeTypeIndex"),
        VectorAssembler(inputCols=config["feature_columns"].split(","), outputCol="features"),
        GBTRegressor(
            labelCol=LABEL,
            stepSize=float(config["learning_rate"]),
            maxIter=int(config["n_estimators"]),
            maxDepth=int(config["max_depth"]),
            seed=0,
        ),
    ]
    model = Pipeline(stages=stages).fit(spark.createDataFrame(train))
    return model.transform(spark.createDataFrame(rows)).select(*KEYS, "prediction").toPandas()


def main(folder):
    tasks = {task["name"]: task["parameters"] for task in json.loads((folder / "pipeline.json").read_text())}
    config = {entry["key"]: entry["value"] for entry in tasks["train"]}
    train = read(folder / "output/05_model_input/model_input_train.parquet")
    ours = read(folder / "output/sales_forecast.csv")
    rows = read(folder / "output/sales_features.parquet").merge(ours[KEYS])
    forecasts = {
        "cairnml": ours,
        "PySpark": spark_forecast(train, rows, config),
        "same as this week": rows[KEYS].assign(prediction=rows["weeklySales"]),
    }
    print(f"{len(train)} training rows, {len(rows)} scoring rows from {rows['date'].min()} to {rows['date'].max()}")
    for name, forecast in forecasts.items():
        paired = rows.merge(forecast, on=KEYS)
        error = paired["prediction"] - paired[LABEL]
        print(f"{name:18} MAPE {(error / paired[LABEL]).abs().mean():.5f}  RMSE {(error**2).mean() ** 0.5:.0f}")


main(Path(sys.argv[1]))
