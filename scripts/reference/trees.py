"""Writes tests/ml/reference/trees.json: models fitted by Python's LightGBM and scikit-learn on vega-datasets' cars.

Needs lightgbm, scikit-learn and pandas. Run it from the project's root. tests/ml/trees/cars.ts makes the same table.
"""

import json
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
import scipy.sparse
from sklearn.tree import DecisionTreeRegressor

FEATURES = ["Cylinders", "Displacement", "Horsepower", "Acceleration", "Miles_per_Gallon", "maker"]
MAKER = FEATURES.index("maker")
CHECKED_ROWS = slice(0, None, 13)

# Each case is cairnml's stage and params, and then what Python needs for the same model.
CLASSIFIER, REGRESSOR = "LightGBMClassifier", "LightGBMRegressor"
BINARY, MULTICLASS = {"objective": "binary"}, {"objective": "multiclass", "num_class": 3}
SPARK = {"max_depth": 5, "num_leaves": 32, "max_bin": 32, "min_data_in_bin": 1, "min_data_in_leaf": 1, "num_iterations": 20}
FOREST = {**SPARK, "boosting": "rf", "bagging_freq": 1, "bagging_fraction": 1 - np.exp(-1)}
CASES = {
    "binary": (CLASSIFIER, {"labelCol": "late"}, BINARY),
    "multiclass": (CLASSIFIER, {"labelCol": "origin", "numIterations": 20}, {**MULTICLASS, "num_iterations": 20}),
    "weights": (CLASSIFIER, {"labelCol": "late", "weightCol": "weight", "lambdaL2": 2}, {**BINARY, "lambda_l2": 2}),
    "categories": (
        CLASSIFIER,
        {"labelCol": "late", "categoricalSlotNames": ["maker"], "nativeParams": {"min_data_per_group": 5, "cat_smooth": 1}},
        {**BINARY, "min_data_per_group": 5, "cat_smooth": 1},
    ),
    "sampling": (
        CLASSIFIER,
        {"labelCol": "late", "baggingFraction": 0.7, "baggingFreq": 2, "featureFraction": 0.5, "seed": 3},
        {**BINARY, "bagging_fraction": 0.7, "bagging_freq": 2, "feature_fraction": 0.5, "seed": 3},
    ),
    "goss": (CLASSIFIER, {"labelCol": "late", "boostingType": "goss"}, {**BINARY, "data_sample_strategy": "goss"}),
    "dart": (CLASSIFIER, {"labelCol": "late", "boostingType": "dart"}, {**BINARY, "boosting": "dart"}),
    "sigmoid": (
        CLASSIFIER,
        {"labelCol": "late", "isUnbalance": True, "nativeParams": {"sigmoid": 0.5}},
        {**BINARY, "is_unbalance": True, "sigmoid": 0.5},
    ),
    "early stopping": (
        CLASSIFIER,
        {"labelCol": "late", "earlyStoppingRound": 5, "learningRate": 0.4, "validationIndicatorCol": "held"},
        {**BINARY, "early_stopping_round": 5, "learning_rate": 0.4},
    ),
    "early stopping on AUC": (
        CLASSIFIER,
        {"labelCol": "late", "earlyStoppingRound": 6, "improvementTolerance": 0.002, "metric": "auc", "validationIndicatorCol": "held"},
        {**BINARY, "early_stopping_round": 6, "early_stopping_min_delta": 0.002, "metric": "auc"},
    ),
    "sparse": (CLASSIFIER, {"labelCol": "origin", "featuresCol": "sparse", "numIterations": 10}, {**MULTICLASS, "num_iterations": 10}),
    "regression": (REGRESSOR, {"labelCol": "tons", "numLeaves": 7, "maxBin": 31}, {"num_leaves": 7, "max_bin": 31}),
    "quantile": (REGRESSOR, {"labelCol": "tons", "objective": "quantile", "alpha": 0.8}, {"objective": "quantile", "alpha": 0.8}),
    "poisson": (REGRESSOR, {"labelCol": "tons", "objective": "poisson"}, {"objective": "poisson"}),
    "square root": (REGRESSOR, {"labelCol": "tons", "nativeParams": {"reg_sqrt": True}}, {"reg_sqrt": True}),
    "constraints": (
        REGRESSOR,
        {"labelCol": "tons", "nativeParams": {"monotone_constraint": [1, 1, 0, -1, 0, 0], "interaction_constraints": [[0, 1], [2, 3]]}},
        {"monotone_constraints": [1, 1, 0, -1, 0, 0], "interaction_constraints": [[0, 1], [2, 3]]},
    ),
    "linear leaves": (REGRESSOR, {"labelCol": "tons", "nativeParams": {"linear_tree": True}}, {"linear_tree": True}),
    "GBT classifier": ("GBTClassifier", {"labelCol": "late", "stepSize": 0.3}, {**BINARY, **SPARK, "learning_rate": 0.3}),
    "GBT regressor": (
        "GBTRegressor",
        {"labelCol": "tons", "lossType": "absolute", "maxDepth": 3, "maxIter": 30},
        {**SPARK, "objective": "regression_l1", "max_depth": 3, "num_leaves": 8, "num_iterations": 30},
    ),
    "forest classifier": ("RandomForestClassifier", {"labelCol": "late"}, {**FOREST, "feature_fraction_bynode": 3 / 6}),
    "forest of three classes": (
        "RandomForestClassifier",
        {"labelCol": "origin"},
        {**FOREST, **MULTICLASS, "feature_fraction_bynode": 3 / 6, "boost_from_average": False},
    ),
    "forest regressor": ("RandomForestRegressor", {"labelCol": "tons"}, {**FOREST, "feature_fraction_bynode": 2 / 6}),
}
EXPLAINED = ["binary", "multiclass", "sparse", "forest regressor"]


def read_cars():
    cars = pd.DataFrame(json.loads(Path("node_modules/vega-datasets/data/cars.json").read_text()))
    return cars.assign(
        maker=pd.factorize(cars.Name.str.split(" ").str[0])[0],
        late=cars.Year >= "1977",
        origin=cars.Origin.map({"USA": 0, "Europe": 1, "Japan": 2}),
        tons=cars.Weight_in_lbs / 2000,
        weight=cars.index % 4 * 0.75,
        held=cars.index % 3 == 0,
    )


def rounded(numbers):
    return [float(f"{number:.12g}") for number in np.ravel(numbers)]


def fit(cars, name, stage, params, native):
    features = cars[FEATURES].to_numpy(float)
    matrix = scipy.sparse.csr_matrix(features) if params.get("featuresCol") == "sparse" else features
    held = cars.held.to_numpy() & ("validationIndicatorCol" in params)
    labels = cars[params["labelCol"]].to_numpy(float)
    train = lightgbm.Dataset(
        matrix[~held],
        labels[~held],
        weight=cars.weight if "weightCol" in params else None,
        categorical_feature=[MAKER] if "categoricalSlotNames" in params else [],
    )
    history = {}
    booster = lightgbm.train(
        {"verbosity": -1, "num_threads": 1, "force_col_wise": True, **native},
        train,
        valid_sets=[train.create_valid(matrix[held], labels[held])] if held.any() else None,
        callbacks=[lightgbm.record_evaluation(history)],
    )
    case = {
        "name": name,
        "stage": stage,
        "params": params,
        "iterationCount": booster.current_iteration(),
        "predictions": rounded(booster.predict(matrix[CHECKED_ROWS])),
        "gain": rounded(booster.feature_importance("gain")),
        "split": rounded(booster.feature_importance("split")),
    }
    if history:
        ((metric, scores),) = history["valid_0"].items()
        case["learningCurve"] = {"metric": metric, "validation": rounded(scores)}
    if name in EXPLAINED:
        # LightGBM sums a forest's SHAP values, though it averages its predictions.
        tree_count = booster.current_iteration() if native.get("boosting") == "rf" else 1
        case["shap"] = rounded(booster.predict(features[CHECKED_ROWS][:3], pred_contrib=True) / tree_count)
    return case


def exact_tree(cars):
    """Few enough values that each gets a bin, so that a depth-limited tree is the same in any library."""
    features = cars[["Cylinders", "origin"]].assign(year=cars.Year.str[:4]).to_numpy(float)
    return rounded(DecisionTreeRegressor(max_depth=3).fit(features, cars.tons).predict(features[CHECKED_ROWS]))


def main():
    cars = read_cars()
    cases = ",\n".join(json.dumps(fit(cars, name, *case), separators=(",", ":")) for name, case in CASES.items())
    head = json.dumps({"lightgbm": lightgbm.__version__, "exactTree": exact_tree(cars)}, separators=(",", ":"))
    Path("tests/ml/reference/trees.json").write_text(f'{head[:-1]},"cases":[\n{cases}\n]}}\n')


if __name__ == "__main__":
    main()
