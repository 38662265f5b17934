# The examples' data comes with the vega-datasets package.
raw_flights: { type: parquet, filepath: node_modules/vega-datasets/data/flights-3m.parquet }
airports: { type: csv, filepath: node_modules/vega-datasets/data/airports.csv }
penguins: { type: json, filepath: node_modules/vega-datasets/data/penguins.json }
