"""Writes one table with each usual writer and compression into a folder. The test knows its values by arithmetic."""

import datetime as dt
import decimal
import os
import sys

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq

os.chdir(sys.argv[1])
ROWS = range(int(sys.argv[2]))
START = dt.datetime(2024, 2, 28)


def column(value, arrow_type):
    return pa.array([None if n % 11 == 5 else value(n) for n in ROWS], arrow_type)


def moment(n):
    return START + dt.timedelta(seconds=n, microseconds=7)


table = pa.table({
    "id": pa.array(ROWS),
    "x": column(lambda n: n / 7, pa.float64()),
    "big": column(lambda n: 2**64 - 1 - n, pa.uint64()),
    "flag": column(lambda n: n % 3 == 0, pa.bool_()),
    "text": column(lambda n: f"größe {n}" * (n % 3), pa.string()),
    "kind": column(lambda n: f"k{n % 4}", pa.string()).dictionary_encode(),
    "bytes": column(lambda n: b"b" * (n % 20), pa.binary()),
    "price": column(lambda n: decimal.Decimal(n - 49) / 100, pa.decimal128(10, 2)),
    "day": column(lambda n: START.date() + dt.timedelta(days=n % 400), pa.date32()),
    "plain": column(moment, pa.timestamp("ns")),
    "zoned": column(moment, pa.timestamp("ns")).cast(pa.timestamp("ns", "Asia/Tokyo")),
    "clock": column(lambda n: moment(n).time(), pa.time64("us")),
    "gap": column(lambda n: dt.timedelta(hours=n - 1500), pa.duration("us")),
    "list": column(lambda n: list(range(n % 3)), pa.list_(pa.int64())),
    "point": column(lambda n: {"a": n, "b": f"p{n}"}, pa.struct({"a": pa.int64(), "b": pa.string()})),
})
pandas, polars = table.to_pandas(types_mapper={pa.uint64(): pd.UInt64Dtype()}.get), pl.from_arrow(table)

for codec in ["uncompressed", "lz4", "zstd"]:
    pandas.to_feather(f"pandas-{codec}.arrow", compression=codec)
    polars.write_ipc(f"polars-{codec}.arrow", compression=codec)
    polars.write_ipc_stream(f"polars-stream-{codec}.arrow", compression=codec)
    feather.write_feather(table, f"pyarrow-{codec}.arrow", compression=codec, chunksize=3001)
for codec in ["none", "snappy", "gzip", "brotli", "lz4", "zstd"]:
    pandas.to_parquet(f"pandas-{codec}.parquet", compression=codec)
    polars.write_parquet(f"polars-{codec}.parquet", compression="uncompressed" if codec == "none" else codec)
    for version in ["1.0", "2.0"]:
        options = dict(data_page_version=version, write_page_checksum=True, row_group_size=7000, data_page_size=4096)
        pq.write_table(table, f"pyarrow-v{version[0]}-{codec}.parquet", compression=codec, **options)

os.mkdir("odd")
sheet = table.select(["id", "x", "flag", "kind", "day"]).slice(0, 500)
sheet.to_pandas().to_excel("odd/pandas.xlsx", index=False)
for name, write_only in [("openpyxl", False), ("openpyxl-streamed", True)]:
    book = openpyxl.Workbook(write_only=write_only)
    page = book.create_sheet() if write_only else book.active
    for row in [sheet.column_names, *(list(row.values()) for row in sheet.to_pylist())]:
        page.append(row)
    book.save(f"odd/{name}.xlsx")

rare = pa.table({
    "times": pa.array([START, None, START], pa.timestamp("ms")).dictionary_encode(),
    "map": pa.array([[("a", 1)], None, []], pa.map_(pa.string(), pa.int8())),
    "wide": pa.array([decimal.Decimal("-0.49"), None, 1], pa.decimal256(50, 2)),
    "half": pa.array([1.5, None, -2], pa.float16()),
    "pair": pa.array([[1, 2], None, [3, None]], pa.list_(pa.int32(), 2)),
    "span": pa.array([(1, -2, -3000), None, (0, 0, 0)], pa.month_day_nano_interval()),
    "bin": pa.array(pd.cut([5, float("nan"), 1], [0, 2, 8])),
    "nothing": pa.nulls(3),
})
feather.write_feather(rare, "odd/rare.arrow")
feather.write_feather(pa.table({"v": pa.array([[1]], pa.list_view(pa.int8()))}), "odd/list-view.arrow")
pq.write_table(rare.select(["half", "wide"]), "odd/wide.parquet")
pq.write_table(pa.table({"a": [1], "A": [2]}), "odd/twins.parquet")
pq.write_table(pa.table({"t": pa.array([1_000_000_001], pa.timestamp("ns", "UTC"))}), "odd/nanoseconds.parquet")
for unit in ["ms", "ns"]:
    pl.DataFrame({"gap": pl.Series([1], dtype=pl.Duration(unit))}).write_parquet(f"odd/gap-{unit}.parquet")
pd.DataFrame({"day": [None]}).to_parquet("odd/day-0.parquet")
pd.DataFrame({"day": [START.date()]}).to_parquet("odd/day-1.parquet")
marked = pa.table({"text": ["needle"]})
pq.write_table(marked, "odd/checked.parquet", compression="none", write_page_checksum=True, write_statistics=False)
