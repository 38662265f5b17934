customers: { type: csv, filepath: "${env:TELCO_CSV}" }
flights: { type: parquet, filepath: .peers/flights-300k.parquet }
all_flights: { type: parquet, filepath: ../../node_modules/vega-datasets/data/flights-3m.parquet }
wide: { type: csv, filepath: .peers/wide.csv }
