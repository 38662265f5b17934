"""Runs Kedro nodes with every output saved, as a Kedro project does, but without the cost of a session."""

import logging

from kedro.io import DataCatalog, MemoryDataset
from kedro.pipeline import Pipeline
from kedro.runner import SequentialRunner
from kedro_datasets.pandas import ParquetDataset
from kedro_datasets.pickle import PickleDataset


def run(nodes, sources, folder):
    logging.disable(logging.WARNING)
    pipeline = Pipeline(nodes)
    datasets = {name: ParquetDataset(filepath=f"{folder}/{name}.parquet") for name in pipeline.all_outputs()}
    datasets |= sources | {"model": PickleDataset(filepath=f"{folder}/model.pickle"), "metrics": MemoryDataset()}
    catalog = DataCatalog(datasets)
    SequentialRunner().run(pipeline, catalog)
    return catalog.load("metrics")
