customers: { type: csv, filepath: customers.csv }
