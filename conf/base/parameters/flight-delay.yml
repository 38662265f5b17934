algorithm: lightgbm # or logistic
lateMinutes: 15
periods:
  train: { from: 2001-01-01, until: 2001-05-01 }
  val: { from: 2001-05-01, until: 2001-06-01 }
  test: { from: 2001-06-01, until: 2002-01-01 }
featureCols:
  - hour
  - weekday
  - distance
  - origin_latitude
  - origin_longitude
  - destination_latitude
  - destination_longitude
  - departures
  - origin_delay
  - origin_late_share
  - route_delay
lightgbm: { numIterations: 100, numLeaves: 31, learningRate: 0.1 }
