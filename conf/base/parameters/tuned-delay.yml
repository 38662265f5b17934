windowDays: 7
featureCols: [hour, distance, recent_count, recent_mean_delay]
lightgbm: { numIterations: 50, numLeaves: 31, learningRate: 0.1 }
tuning:
  nTrials: 12
  parallelism: 2
  space:
    windowDays: { choice: [1, 7, 28] }
    lightgbm.numLeaves: { int: [4, 128], log: true }
    lightgbm.learningRate: { float: [0.02, 0.4], log: true }
