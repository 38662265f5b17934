"""Five-fold logistic regression on the Telco churn file, in Kedro. Usage: telco_kedro.py FILE FOLDER"""

import json
import sys

import numpy as np
from flights_job import metrics
from kedro.pipeline import node
from kedro_datasets.pandas import CSVDataset
from kedro_run import run
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

file, folder = sys.argv[1:]
NUMBERS = ["SeniorCitizen", "tenure", "MonthlyCharges", "TotalCharges"]


def prepare(customers):
    rows = customers.sort_values("customerID").set_index("customerID")
    return rows.assign(Churn=rows.Churn == "Yes", fold=np.arange(len(rows)) % 5)


def fit(rows):
    features = rows.drop(columns=["Churn", "fold"])
    columns = make_column_transformer((make_pipeline(SimpleImputer(), StandardScaler()), NUMBERS), remainder=OneHotEncoder())
    model = make_pipeline(columns, LogisticRegression())
    chances = cross_val_predict(model, features, rows.Churn, cv=PredefinedSplit(rows.fold), method="predict_proba")[:, 1]
    return model.fit(features, rows.Churn), rows[["Churn"]].assign(chance=chances)


def evaluate(predictions):
    return {"val": metrics(predictions.Churn, predictions.chance)}


nodes = [node(prepare, "customers", "rows"), node(fit, "rows", ["model", "predictions"]), node(evaluate, "predictions", "metrics")]
print(json.dumps(run(nodes, {"customers": CSVDataset(filepath=file, load_args={"na_values": [" "]})}, folder)))
