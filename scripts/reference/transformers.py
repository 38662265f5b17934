"""Writes tests/ml/reference/transformers.json: column and text stages, by pyspark and scikit-learn, on vega-datasets.

A case holds stages by name and params. For each output it keeps a few rows whole, and a checksum that every row
counts towards. Needs pyspark (with Java), scikit-learn and pandas. Run it from the project's root.
"""

import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyspark
import sklearn
from pyspark.ml import Pipeline, feature
from pyspark.ml.linalg import DenseVector, SparseVector
from pyspark.sql import SparkSession
from sklearn import decomposition, impute, preprocessing

DATA = Path("node_modules/vega-datasets/data")
SAMPLE_ROWS = [0, 3, 170, 330]
SIZES = ["beak", "depth", "flipper", "mass"]
FILLED = [f"{name}_filled" for name in SIZES]
FOREIGN_TITLES = ["東京物語  Tōkyō Monogatari ", " ΟΔΥΣΣΕΥΣ İstanbul\t😀", ""]


def read_penguins():
    rows = json.loads((DATA / "penguins.json").read_text())
    return [
        {
            "species": row["Species"],
            "island": row["Island"],
            "sex": row["Sex"],
            "beak": number(row["Beak Length (mm)"]),
            "depth": number(row["Beak Depth (mm)"]),
            "flipper": number(row["Flipper Length (mm)"]),
            "mass": number(row["Body Mass (g)"]),
            "male": float(row["Sex"] == "MALE"),
        }
        for row in rows
    ]


def read_titles():
    titles = [row["Title"] for row in json.loads((DATA / "movies.json").read_text())]
    return [{"title": title} for title in FOREIGN_TITLES + [title for title in titles if isinstance(title, str)][:600]]


def number(value):
    return None if value is None else float(value)


def stage(name, **params):
    return {"name": name, "params": params}


FILL = stage("Imputer", inputCols=SIZES, outputCols=FILLED)
DENSE = [FILL, stage("VectorAssembler", inputCols=FILLED, outputCol="x")]
INDEX = stage("StringIndexer", inputCols=["species", "island"], outputCols=["s", "i"], handleInvalid="error")
SPARSE = [
    FILL,
    INDEX,
    stage("OneHotEncoder", inputCols=["s", "i"], outputCols=["s_hot", "i_hot"], handleInvalid="error"),
    stage("VectorAssembler", inputCols=["s_hot", "beak_filled", "male", "i_hot"], outputCol="x"),
]
WORDS = stage("Tokenizer", inputCol="title", outputCol="words")
VECTOR_STAGES = [
    ("StandardScaler", {}),
    ("StandardScaler", {"withMean": True}),
    ("MinMaxScaler", {"min": -1.0, "max": 2.0}),
    ("RobustScaler", {"relativeError": 0.0}),
    ("RobustScaler", {"relativeError": 0.0, "withCentering": True, "lower": 0.1, "upper": 0.8}),
    ("Normalizer", {}),
    ("Normalizer", {"p": 3.0}),
    ("PCA", {"k": 3}),
]


def last(name, input_col, **params):
    return stage(name, inputCol=input_col, outputCol="out", **params)


def penguin_cases():
    for order in ["frequencyDesc", "frequencyAsc", "alphabetDesc", "alphabetAsc"]:
        yield [last("StringIndexer", "sex", stringOrderType=order, handleInvalid="keep")]
    yield [last("StringIndexer", "flipper", handleInvalid="skip")]
    yield [INDEX, last("IndexToString", "i")]
    for indexer, encoder, drop_last in [("keep", "error", True), ("keep", "keep", False), ("skip", "keep", True)]:
        index = stage("StringIndexer", inputCol="sex", outputCol="s", handleInvalid=indexer)
        yield [index, last("OneHotEncoder", "s", handleInvalid=encoder, dropLast=drop_last)]
    for strategy in ["mean", "median", "mode"]:
        yield [last("Imputer", "beak", strategy=strategy, relativeError=0.0)]
    yield [last("Imputer", "flipper", missingValue=190.0)]
    yield [stage("VectorAssembler", inputCols=SIZES, outputCol="out", handleInvalid="skip")]
    yield [FILL, last("Bucketizer", "mass_filled", splits=[2700.0, 3500.0, 4000.0, 6300.0])]
    for buckets in [4, 10]:
        yield [FILL, last("QuantileDiscretizer", "depth_filled", numBuckets=buckets, relativeError=0.0)]
    yield [INDEX, last("TargetEncoder", "i", labelCol="male", smoothing=20.0)]
    yield [FILL, INDEX, last("TargetEncoder", "s", labelCol="mass_filled", targetType="continuous")]
    yield [stage("SQLTransformer", statement="SELECT *, beak / depth AS out FROM __THIS__ WHERE mass > 3000")]
    for features in [DENSE, SPARSE]:
        for name, params in VECTOR_STAGES:
            yield [*features, last(name, "x", **params)]


def title_cases():
    yield [last("Tokenizer", "title")]
    yield [last("RegexTokenizer", "title")]
    yield [last("RegexTokenizer", "title", pattern=r"([\s\-\:])", minTokenLength=0, toLowercase=False)]
    yield [last("RegexTokenizer", "title", pattern=r"\p{L}+", gaps=False, minTokenLength=3)]
    yield [WORDS, last("StopWordsRemover", "words", locale="en")]
    yield [WORDS, last("NGram", "words", n=3)]
    yield [WORDS, last("HashingTF", "words")]
    yield [WORDS, last("HashingTF", "words", numFeatures=7, binary=True)]
    hashed = stage("HashingTF", inputCol="words", outputCol="counts", numFeatures=1000)
    yield [WORDS, hashed, last("IDF", "counts", minDocFreq=2)]
    yield [WORDS, last("CountVectorizer", "words", minDF=3.0, maxDF=0.1)]
    yield [WORDS, last("CountVectorizer", "words", minDF=0.01, minTF=0.3, binary=True)]


def entries(value):
    """Any output as (position, number) pairs. A text counts by its code points."""
    if isinstance(value, SparseVector):
        return zip(value.indices.tolist(), value.values.tolist())
    if isinstance(value, (DenseVector, np.ndarray)):
        return enumerate(value)
    if isinstance(value, list):
        return [(place, 1 + sum(map(ord, text))) for place, text in enumerate(value)]
    if isinstance(value, str):
        return entries([value])
    return [] if value is None else [(0, value)]


def rounded(value):
    return float(f"{value:.10g}")


def summary(outputs):
    checksum = sum(
        value * math.sin(1 + row) * math.cos(place) for row, output in enumerate(outputs) for place, value in entries(output)
    )
    samples = {
        row: [[place, rounded(value)] for place, value in entries(outputs[row]) if value != 0]
        for row in SAMPLE_ROWS
        if row < len(outputs)
    }
    return {"rowCount": len(outputs), "checksum": rounded(checksum), "samples": samples}


def with_fixed_signs(model, outputs):
    """Spark leaves the sign of a component to chance."""
    if not isinstance(model, feature.PCAModel):
        return outputs
    components = model.pc.toArray()
    signs = np.sign(components[np.abs(components).argmax(axis=0), range(components.shape[1])])
    return [output.toArray() * signs for output in outputs]


def with_ties_by_text(model, frame):
    """Spark leaves the order of equally frequent terms to chance."""
    counts = Counter(word for row in frame.select("words").collect() for word in row.words)
    vocabulary = sorted(model.vocabulary, key=lambda term: (-counts[term], term))
    return model.from_vocabulary(vocabulary, "words", "out", model.getMinTF(), model.getBinary())


def spark_case(frame, data, stages):
    model = Pipeline(stages=[getattr(feature, each["name"])(**each["params"]) for each in stages]).fit(frame)
    fitted = model.stages[-1]
    if isinstance(fitted, feature.CountVectorizerModel):
        model.stages[-1] = with_ties_by_text(fitted, model.transform(frame))
    outputs = [row.out for row in model.transform(frame).select("out").collect()]
    return {"peer": "spark", "data": data, "stages": stages, **summary(with_fixed_signs(fitted, outputs))}


def sklearn_cases(penguins):
    frame = pd.DataFrame(penguins)
    filled = impute.SimpleImputer().fit_transform(frame[SIZES])
    pca = decomposition.PCA(2).fit(filled)
    with_gaps = stage("VectorAssembler", inputCols=SIZES, outputCol="x")
    centred = stage("StandardScaler", inputCol="x", outputCol="centred", withMean=True, withStd=False)
    encoder = preprocessing.TargetEncoder(smooth=5.0, target_type="binary").fit(frame[["island"]], frame.male)
    scaled = preprocessing.MinMaxScaler().fit_transform(frame[SIZES])
    cases = [
        ([*DENSE, centred, last("PCA", "centred", k=2)], pca.transform(filled)),
        ([*DENSE, last("Normalizer", "x", p=1.0)], preprocessing.normalize(filled, "l1")),
        ([with_gaps, last("MinMaxScaler", "x")], [row[~np.isnan(row)] for row in scaled]),
        ([last("TargetEncoder", "island", labelCol="male", smoothing=5.0)], encoder.transform(frame[["island"]])),
    ]
    return [{"peer": "scikit-learn", "data": "penguins", "stages": stages, **summary(list(out))} for stages, out in cases]


def main():
    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    spark = spark.config("spark.driver.host", "127.0.0.1").config("spark.sql.shuffle.partitions", "1").getOrCreate()
    penguins, titles = read_penguins(), read_titles()
    cases = sklearn_cases(penguins)
    for data, rows, stage_lists in [("penguins", penguins, penguin_cases()), ("titles", titles, title_cases())]:
        frame = spark.createDataFrame(rows).cache()
        cases += [spark_case(frame, data, stages) for stages in stage_lists]
    head = {
        "versions": {"pyspark": pyspark.__version__, "scikit-learn": sklearn.__version__},
        "foreignTitles": FOREIGN_TITLES,
        "stopWords": " ".join(sorted(feature.StopWordsRemover.loadDefaultStopWords("english"))),
    }
    lines = ",\n".join(json.dumps(case, separators=(",", ":")) for case in cases)
    Path("tests/ml/reference/transformers.json").write_text(f'{json.dumps(head)[:-1]}, "cases": [\n{lines}\n]}}\n')


main()
