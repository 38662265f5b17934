"""What the peers' flights scripts share: the data's place, the features and the two models."""

from pathlib import Path

DATA = Path(__file__).parents[2] / "node_modules/vega-datasets/data"
FEATURES = [
    "hour", "weekday", "distance",
    "origin_latitude", "origin_longitude", "destination_latitude", "destination_longitude",
    "departures", "origin_delay", "origin_late_share", "route_delay",
]  # fmt: skip


def make_model(algorithm):
    if algorithm == "lightgbm":
        from lightgbm import LGBMClassifier

        return LGBMClassifier(n_estimators=100, num_leaves=31, learning_rate=0.1, verbose=-1)
    from sklearn.impute import SimpleImputer
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    return make_pipeline(SimpleImputer(), StandardScaler(), LogisticRegression(C=float("inf")))


def metrics(labels, chances):
    from sklearn.metrics import log_loss, roc_auc_score

    return {"auc": roc_auc_score(labels, chances), "logLoss": log_loss(labels, chances)}
