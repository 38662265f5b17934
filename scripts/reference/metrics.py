"""Writes tests/ml/reference/metrics.json: metrics of scikit-learn and Spark on vega-datasets' data.

The predictions are plain arithmetic on real columns, which tests/ml/metrics/reference.test.ts repeats, so that only
the results need storing. Whole-millimetre measurements give many tied scores.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from pyspark.ml import evaluation
from pyspark.ml.linalg import Vectors
from pyspark.sql import SparkSession
from sklearn import metrics

ROOT = Path(__file__).resolve().parents[2]
SPECIES = ["Adelie", "Chinstrap", "Gentoo"]
SPARK_NAMES = {
    "binary": ["areaUnderROC", "areaUnderPR"],
    "multiclass": [
        "f1", "accuracy", "weightedPrecision", "weightedRecall", "weightedTruePositiveRate",
        "weightedFalsePositiveRate", "weightedFMeasure", "truePositiveRateByLabel", "falsePositiveRateByLabel",
        "precisionByLabel", "recallByLabel", "fMeasureByLabel", "logLoss", "hammingLoss",
    ],
    "regression": ["rmse", "mse", "mae", "r2", "var"],
}


def problems():
    penguins = pd.read_json(ROOT / "node_modules/vega-datasets/data/penguins.json").dropna(subset="Body Mass (g)")
    flipper, mass = penguins["Flipper Length (mm)"].to_numpy(), penguins["Body Mass (g)"].to_numpy()
    male = (flipper - 165) / 70
    closeness = 1 / (1 + np.abs(flipper[:, None] - np.array([188, 197.5, 217])))
    chances = closeness / closeness.sum(axis=1, keepdims=True)
    return penguins["Beak Depth (mm)"].to_numpy() - 13, {
        "binary": ((penguins["Sex"] == "MALE").to_numpy(int), (male > 0.5).astype(int), np.c_[1 - male, male]),
        "multiclass": (penguins["Species"].map(SPECIES.index).to_numpy(), chances.argmax(axis=1), chances),
        "regression": (mass, 50 * flipper - 5800, None),
    }


def scikit_learn(problem, label, prediction, chances, weight):
    weighted = {"sample_weight": weight}
    if problem == "regression":
        functions = {
            "rmse": metrics.root_mean_squared_error,
            "mae": metrics.mean_absolute_error,
            "mape": metrics.mean_absolute_percentage_error,
            "r2": metrics.r2_score,
        }
        return {name: function(label, prediction, **weighted) for name, function in functions.items()}
    values = {
        "accuracy": metrics.accuracy_score(label, prediction, **weighted),
        "kappa": metrics.cohen_kappa_score(label, prediction, **weighted),
        "logLoss": metrics.log_loss(label, chances, **weighted),
        "brier": metrics.brier_score_loss(label, chances, **weighted),
    }
    for average in ["binary"] if problem == "binary" else ["macro", "micro", "weighted"]:
        options = {"average": average, **weighted}
        found = {
            "precision": metrics.precision_score(label, prediction, **options),
            "recall": metrics.recall_score(label, prediction, **options),
            "f1": metrics.f1_score(label, prediction, **options),
            "f2": metrics.fbeta_score(label, prediction, beta=2, **options),
        }
        if average == "binary":
            found["auc"] = metrics.roc_auc_score(label, chances[:, 1], **weighted)
            found["prAuc"] = metrics.average_precision_score(label, chances[:, 1], **weighted)
        elif average != "micro":
            found["auc"] = metrics.roc_auc_score(label, chances, multi_class="ovr", **options)
            found["prAuc"] = metrics.average_precision_score(label, chances, **options)
        for name, value in found.items():
            values[name if average == "binary" else average + name[0].upper() + name[1:]] = value
    return values


def spark(session, problem, label, prediction, chances, weight):
    frame = session.createDataFrame(
        [
            (
                float(label[row]),
                float(prediction[row]),
                Vectors.dense([0.0] if chances is None else chances[row]),
                1.0 if weight is None else float(weight[row]),
            )
            for row in range(len(label))
        ],
        ["label", "prediction", "probability", "weight"],
    ).cache()
    evaluator = {
        "binary": evaluation.BinaryClassificationEvaluator(rawPredictionCol="probability", numBins=0),
        "multiclass": evaluation.MulticlassClassificationEvaluator(metricLabel=1.0, beta=0.5),
        "regression": evaluation.RegressionEvaluator(),
    }[problem].setWeightCol("weight")
    # Spark's weighted r2 changes when all weights are scaled alike, so scikit-learn's alone is the reference for it.
    names = [name for name in SPARK_NAMES[problem] if name != "r2" or weight is None]
    return {name: evaluator.setMetricName(name).evaluate(frame) for name in names}


def main():
    session = (
        SparkSession.builder.master("local[1]")
        .config("spark.ui.enabled", "false")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.host", "127.0.0.1")
        .getOrCreate()
    )
    weights, cases = problems()
    results = [
        {
            "problem": problem,
            "weighted": weight is not None,
            "scikitLearn": scikit_learn(problem, *case, weight),
            "spark": spark(session, problem, *case, weight),
        }
        for problem, case in cases.items()
        for weight in [None, weights]
    ]
    label, _, chances = cases["binary"]
    false_rate, true_rate, _ = metrics.roc_curve(label, chances[:, 1], sample_weight=weights, drop_intermediate=False)
    precision, recall, _ = metrics.precision_recall_curve(label, chances[:, 1], sample_weight=weights)
    reference = {
        "results": results,
        "roc": np.c_[false_rate, true_rate].round(9).tolist(),
        "pr": np.c_[recall, precision][-2::-1].round(9).tolist(),
        "confusion": metrics.confusion_matrix(*cases["multiclass"][:2]).tolist(),
    }
    (ROOT / "tests/ml/reference/metrics.json").write_text(json.dumps(reference, separators=(",", ":")) + "\n")


main()
