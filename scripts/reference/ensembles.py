"""Writes scikit-learn's ensembles' predictions to tests/ml/reference/ensembles.json. Needs scikit-learn."""

import json
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, StackingRegressor, VotingClassifier, VotingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import PredefinedSplit

TRAIN, TEST = 150, 6
random = np.random.default_rng(21)
x = random.normal(size=(TRAIN + TEST, 3)).round(3)
amount = (x[:, 0] + 0.7 * x[:, 1] - 0.5 * x[:, 2] + random.normal(size=len(x))).round(3)
labels = {"amount": amount, "hit": (amount > 0.3).astype(int), "tier": np.digitize(amount, [-0.6, 0.8])}
weights = random.integers(1, 4, size=len(x)).astype(float)
folds = np.arange(len(x)) % 3
cv = PredefinedSplit(folds[:TRAIN])


class OnColumns(BaseEstimator):
    """A linear model without a penalty on some columns. Unlike a Pipeline, it takes a plain sample_weight."""

    def __init__(self, columns):
        self.columns = columns

    def fit(self, x, y, sample_weight=None):
        self.model_ = self.make().fit(x[:, self.columns], y, sample_weight=sample_weight)
        self.classes_ = getattr(self.model_, "classes_", None)
        return self

    def predict(self, x):
        return self.model_.predict(x[:, self.columns])


class Line(RegressorMixin, OnColumns):
    def make(self):
        return LinearRegression()


class Logit(ClassifierMixin, OnColumns):
    def make(self):
        return LogisticRegression(C=np.inf, tol=1e-12, max_iter=1000)

    def predict_proba(self, x):
        return self.model_.predict_proba(x[:, self.columns])

    def decision_function(self, x):
        return self.model_.decision_function(x[:, self.columns])


def members(kind):
    return [("first", kind([0])), ("rest", kind([1, 2]))]


def models(label):
    if label == "amount":
        return {
            "voting": VotingRegressor(members(Line), weights=[3, 1]),
            "stacking": StackingRegressor(members(Line), LinearRegression(), cv=cv),
        }
    return {
        "voting": VotingClassifier(members(Logit), voting="soft", weights=[3, 1]),
        "stacking": StackingClassifier(members(Logit), LogisticRegression(tol=1e-12, max_iter=1000), cv=cv),
        **{method: CalibratedClassifierCV(Logit([1, 2]), method=method, cv=cv, ensemble=False) for method in ("sigmoid", "isotonic")},
    }


cases = []
for label, y in labels.items():
    for is_weighted in (False, True):
        for name, model in models(label).items():
            model.fit(x[:TRAIN], y[:TRAIN], **({"sample_weight": weights[:TRAIN]} if is_weighted else {}))
            predicted = model.predict(x[TRAIN:]) if label == "amount" else model.predict_proba(x[TRAIN:])
            cases.append({"name": name, "label": label, "isWeighted": is_weighted, "expected": predicted.round(9).tolist()})

columns = {"a": x[:, 0], "b": x[:, 1], "c": x[:, 2], "w": weights, "fold": folds, **labels}
reference = {"trainRows": TRAIN, "columns": {name: values.tolist() for name, values in columns.items()}, "cases": cases}
(Path(__file__).parents[2] / "tests/ml/reference/ensembles.json").write_text(json.dumps(reference) + "\n")
