customers: { type: csv, filepath: "${env:TELCO_CSV}" }
flights: { type: parquet, filepath: .peers/flights-300k.parquet }
