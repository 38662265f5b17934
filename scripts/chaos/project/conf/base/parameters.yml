numFolds: 2
seed: 1
