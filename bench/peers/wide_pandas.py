"""Five trees on 5,000 rows of 1,000 numbers. Usage: wide_pandas.py FILE. With --make, it writes the file."""

import json
import sys

file = sys.argv[1]
if "--make" in sys.argv:
    from wide_growth import wide_table

    wide_table(5000, 1000, ["number"]).to_csv(file, index=False)
    sys.exit()

import lightgbm as lgb
import pandas as pd
from sklearn.metrics import log_loss, roc_auc_score

rows = pd.read_csv(file)
part = rows.pop("id") % 5
labels = rows.pop("y")
model = lgb.train({"objective": "binary", "verbose": -1}, lgb.Dataset(rows[part > 1], labels[part > 1]), 5)


def metrics(chosen):
    chances = model.predict(rows[chosen])
    return {"auc": roc_auc_score(labels[chosen], chances), "logLoss": log_loss(labels[chosen], chances)}


print(json.dumps({"val": metrics(part == 1), "test": metrics(part == 0)}))
