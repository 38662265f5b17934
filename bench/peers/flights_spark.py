"""The flights job in PySpark, with its own GBT in place of LightGBM. Usage: flights_spark.py lightgbm|logistic FOLDER"""

import json
import sys

from flights_job import DATA, FEATURES
from pyspark.ml import Pipeline
from pyspark.ml.classification import GBTClassifier, LogisticRegression
from pyspark.ml.evaluation import BinaryClassificationEvaluator, MulticlassClassificationEvaluator
from pyspark.ml.feature import Imputer, StandardScaler, VectorAssembler
from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

algorithm, folder = sys.argv[1:]
settings = {
    "spark.driver.memory": "4g",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.sql.shuffle.partitions": "8",
    "spark.sql.session.timeZone": "UTC",
}
spark = SparkSession.builder.master("local[*]").config(map=settings).getOrCreate()

flights = spark.read.parquet(str(DATA / "flights-3m.parquet")).withColumns(
    {"day": F.to_date("date"), "hour": F.hour("date"), "weekday": F.weekday("date") + 1, "label": (F.col("delay") > 15).cast("double")}
)
airports = spark.read.csv(str(DATA / "airports.csv"), header=True, inferSchema=True, escape='"')
yesterday = flights.withColumn("day", F.date_add("day", 1))
origins = yesterday.groupBy("origin", "day").agg(F.avg("delay").alias("origin_delay"), F.avg("label").alias("origin_late_share"))
routes = yesterday.groupBy("origin", "destination", "day").agg(F.avg("delay").alias("route_delay"))
rows = flights.withColumn("departures", F.count("*").over(Window.partitionBy("origin", "day", "hour")))
for end in ("origin", "destination"):
    places = airports.select(F.col("iata").alias(end), *(F.col(axis).alias(f"{end}_{axis}") for axis in ("latitude", "longitude")))
    rows = rows.join(F.broadcast(places), end, "left")
rows = rows.join(origins, ["origin", "day"], "left").join(routes, ["origin", "destination", "day"], "left")
rows.select("day", "label", *(F.col(name).cast("double") for name in FEATURES)).write.parquet(f"{folder}/model_input")
rows = spark.read.parquet(f"{folder}/model_input")

stages = [Imputer(inputCols=FEATURES, outputCols=FEATURES), VectorAssembler(inputCols=FEATURES, outputCol="unscaled")]
if algorithm == "logistic":
    stages += [StandardScaler(inputCol="unscaled", outputCol="features", withMean=True), LogisticRegression()]
else:
    stages += [GBTClassifier(featuresCol="unscaled", maxIter=100, maxDepth=5, stepSize=0.1)]
model = Pipeline(stages=stages).fit(rows.filter("day < '2001-05-01'"))

result = {}
for name, condition in (("val", "day >= '2001-05-01' and day < '2001-06-01'"), ("test", "day >= '2001-06-01'")):
    scored = model.transform(rows.filter(condition)).select("label", "prediction", "rawPrediction", "probability").cache()
    log_loss = MulticlassClassificationEvaluator(metricName="logLoss").evaluate(scored)
    result[name] = {"auc": BinaryClassificationEvaluator().evaluate(scored), "logLoss": log_loss}
print(json.dumps(result))
