feature.dataLoader: CatalogDataLoader
feature.dataset.transformer: CleanSales
feature.pipeline.class: NeighbouringWeeks
feature.dataSaver: CatalogDataSaver

training.dataLoader: TrainingWeeks
pipeline.class: SalesForecast
evaluator: LatestWeeksEvaluator
evaluateModel: True

scoring.dataLoader: ScoringWeeks
scoring.dataSaver: CatalogDataSaver
