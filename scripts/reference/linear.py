"""Writes tests/ml/reference/linear.json: linear models fitted by pyspark and scikit-learn on vega-datasets' cars.

Needs pyspark (with Java), scikit-learn and pandas. Run it from the project's root.
"""

import json
from pathlib import Path

import pandas as pd
import pyspark
import sklearn
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import VectorAssembler
from pyspark.ml.regression import LinearRegression
from pyspark.sql import SparkSession
from sklearn import linear_model

FEATURES = ["Cylinders", "Displacement", "Horsepower", "Weight_in_lbs", "Acceleration"]
PENALTIES = [
    {},
    {"regParam": 0.05},
    {"regParam": 0.02, "elasticNetParam": 1.0},
    {"regParam": 0.05, "elasticNetParam": 0.4},
    {"regParam": 0.05, "standardization": False},
    {"regParam": 0.05, "elasticNetParam": 0.4, "standardization": False},
    {"regParam": 0.05, "fitIntercept": False},
    {"regParam": 0.05, "elasticNetParam": 0.4, "weightCol": "weight"},
]
CONVERGED = {"maxIter": 1000, "tol": 1e-13}


def read_cars():
    cars = pd.read_json("node_modules/vega-datasets/data/cars.json").dropna().reset_index(drop=True)
    return cars[FEATURES].astype(float).assign(
        mpg=cars.Miles_per_Gallon,
        thrifty=(cars.Miles_per_Gallon > 25).astype(float),
        origin=cars.Origin.map({"USA": 0.0, "Europe": 1.0, "Japan": 2.0}),
        weight=cars.index % 4 * 0.75,
    )


def rounded(values):
    return [float(f"{value:.9g}") for value in values]


def case(peer, estimator, params, coefficients, intercepts, **more):
    rows = [rounded(row) for row in coefficients]
    return {"peer": peer, "estimator": estimator, "params": params, "coefficients": rows, "intercepts": rounded(intercepts), **more}


def spark_cases(cars):
    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    spark = spark.config("spark.driver.host", "127.0.0.1").getOrCreate()
    rows = spark.createDataFrame(cars.to_dict("records"))
    table = VectorAssembler(inputCols=FEATURES, outputCol="features").transform(rows).cache()
    classifiers = [{"labelCol": label, **penalty} for label in ["thrifty", "origin"] for penalty in PENALTIES]
    # Spark's OWL-QN stalls far from the minimum of this one.
    classifiers.remove({"labelCol": "origin", "regParam": 0.05, "elasticNetParam": 0.4, "standardization": False})
    for params in [*classifiers, {"labelCol": "thrifty", "family": "multinomial", "regParam": 0.05}]:
        model = LogisticRegression(**params, **CONVERGED).fit(table)
        first = model.transform(table).first()
        outputs = {"rawPrediction": rounded(first.rawPrediction), "probability": rounded(first.probability)}
        coefficients = model.coefficientMatrix.toArray()
        yield case("pyspark", "LogisticRegression", params, coefficients, model.interceptVector, firstRow=outputs)
    for penalty in [*PENALTIES, {"regParam": 0.5, "elasticNetParam": 0.4, "solver": "l-bfgs"}]:
        params = {"labelCol": "mpg", **penalty}
        model = LinearRegression(**params, **CONVERGED).fit(table)
        outputs = {"prediction": model.transform(table).first().prediction}
        yield case("pyspark", "LinearRegression", params, [model.coefficients], [model.intercept], firstRow=outputs)
    spark.stop()


def scikit_cases(cars):
    x, rows = cars[FEATURES], len(cars)
    for label in ["thrifty", "origin"]:
        for penalty in [0, 0.05]:
            strength = 1 / (penalty * rows) if penalty else float("inf")
            model = linear_model.LogisticRegression(C=strength, solver="newton-cholesky", tol=1e-12).fit(x, cars[label])
            params = {"labelCol": label, "regParam": penalty, "standardization": False}
            yield case("scikit-learn", "LogisticRegression", params, model.coef_, model.intercept_)
    for params, model in [
        ({}, linear_model.LinearRegression()),
        # Spark divides the L2 penalty by the label's standard deviation.
        ({"regParam": 2}, linear_model.Ridge(alpha=2 * rows / cars.mpg.std(ddof=0))),
        ({"regParam": 0.5, "elasticNetParam": 1}, linear_model.Lasso(alpha=0.5, tol=1e-14, max_iter=10**6)),
    ]:
        model.fit(x, cars.mpg)
        params = {"labelCol": "mpg", "standardization": False, **params}
        yield case("scikit-learn", "LinearRegression", params, [model.coef_], [model.intercept_])


cars = read_cars()
versions = json.dumps({"pyspark": pyspark.__version__, "scikit-learn": sklearn.__version__})
cases = ",\n".join(json.dumps(entry) for entry in [*scikit_cases(cars), *spark_cases(cars)])
Path("tests/ml/reference/linear.json").write_text(f'{{"versions": {versions}, "cases": [\n{cases}\n]}}\n')
