# Made up by data/generate.mjs. It says nothing about any real shop.
synthetic_sales:
  type: csv
  filepath: data/synthetic-sales.csv

# A real file, in any format. Choose it with --set fp.dataset_id=sales.
sales:
  filepath: data/retail.csv

sales_features:
  type: parquet
  filepath: output/sales_features.parquet
  schema: { date: date, store: integer, weeklySales: double, weeklySalesAhead: double }
  checks: { unique: [[date, store]] }

sales_forecast:
  type: csv
  filepath: output/sales_forecast.csv
  schema: { date: date, store: integer, prediction: double }
