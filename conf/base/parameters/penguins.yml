testEvery: 5 # every fifth bird is kept for the test
featureCols:
  - Beak Length (mm)
  - Beak Depth (mm)
  - Flipper Length (mm)
  - Body Mass (g)
numComponents: 3
regParam: 0.01
numFolds: 5
numRepeats: 3
metrics: [accuracy, macroF1, logLoss]
