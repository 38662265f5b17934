"""The other contestants. Each gives the test rows' predictions, or their probabilities by class."""

import tempfile

import pandas as pd


def plain_columns(train, test):
    """Dates as their time and calendar parts, and texts as categories, as a user of a boosting library would give them."""
    rows = pd.concat([train, test]).drop(columns="label")
    for name in list(rows):
        if pd.api.types.is_datetime64_any_dtype(rows[name]):
            for part in ["month", "day", "weekday", "hour"]:
                rows[f"{name}_{part}"] = getattr(rows[name].dt, part)
            rows[name] = (rows[name] - pd.Timestamp(0)).dt.total_seconds()
        elif not pd.api.types.is_numeric_dtype(rows[name]):
            rows[name] = rows[name].fillna("missing").astype("category")
    return rows[: len(train)], rows[len(train) :]


def lightgbm(task, train, test):
    from lightgbm import LGBMClassifier, LGBMRegressor

    known, new = plain_columns(train, test)
    if task == "regression":
        return LGBMRegressor(verbose=-1).fit(known, train.label).predict(new)
    return LGBMClassifier(verbose=-1).fit(known, train.label).predict_proba(new)


def catboost(task, train, test):
    from catboost import CatBoostClassifier, CatBoostRegressor

    known, new = plain_columns(train, test)
    options = {"cat_features": list(known.select_dtypes("category")), "verbose": 0, "allow_writing_files": False}
    if task == "regression":
        return CatBoostRegressor(**options).fit(known, train.label).predict(new)
    return CatBoostClassifier(**options).fit(known, train.label).predict_proba(new)


def autogluon(task, train, test):
    from autogluon.tabular import TabularPredictor

    metric = "root_mean_squared_error" if task == "regression" else "log_loss"
    models = {"GBM": [{}, {"extra_trees": True}], "CAT": {}, "XGB": {}, "RF": {}, "XT": {}, "LR": {}}
    with tempfile.TemporaryDirectory() as folder:
        predictor = TabularPredictor("label", problem_type=task, eval_metric=metric, path=f"{folder}/model", verbosity=0)
        # Without Ray, which would start servers of its own.
        folds = {"fold_fitting_strategy": "sequential_local"}
        predictor.fit(train, hyperparameters=models, num_bag_folds=5, num_stack_levels=0, ag_args_ensemble=folds, raise_on_model_failure=True)
        return (predictor.predict(test) if task == "regression" else predictor.predict_proba(test).sort_index(axis=1)).to_numpy()


PEERS = {"lightgbm": lightgbm, "catboost": catboost, "autogluon": autogluon}
