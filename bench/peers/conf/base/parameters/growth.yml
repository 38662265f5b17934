rows: 1000
features: 10
regParam: 0.01
tuning: { enabled: false, space: { regParam: { float: [0.0001, 1], log: true } } }
