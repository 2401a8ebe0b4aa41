"""Write the Parquet and xlsx fixtures in this folder. Needs NumPy, pyarrow and openpyxl.

Run it from this folder. The table is the `pets` of the Go tests.
"""

import datetime as dt
from decimal import Decimal
from importlib import import_module

# Loaded by name, so that checking the tree's types needs none of them.
np = import_module("numpy")
openpyxl = import_module("openpyxl")
pa = import_module("pyarrow")
pq = import_module("pyarrow.parquet")

NAMES = ["name", "kind", "age", "indoor", "adopted"]
PETS: list[list[object]] = [
    ["Ada", "cat", 2, True, "yes"],
    ["Bo", "dog", None, False, "no"],
    ["Cy", None, 4, False, "yes"],
    ["Di", "cat", 0, True, None],
    ["Ed", "dog", 9, True, "no"],
]


def write(table: object, name: str, **options: object) -> None:
    pq.write_table(
        table, f"{name}.parquet", store_schema=False, write_statistics=False, **options
    )


def parquet() -> None:
    pets = pa.Table.from_pylist([dict(zip(NAMES, row, strict=True)) for row in PETS])
    write(pets, "pets.snappy", compression="snappy", row_group_size=3)
    for codec in ["gzip", "zstd", "brotli", "lz4"]:
        write(pets, f"pets.{codec}", compression=codec)
    deltas = {
        "name": "DELTA_BYTE_ARRAY",
        "kind": "DELTA_LENGTH_BYTE_ARRAY",
        "age": "DELTA_BINARY_PACKED",
    }
    write(
        pets,
        "pets.delta",
        compression="none",
        use_dictionary=False,
        data_page_version="2.0",
        column_encoding=deltas,
    )
    types = {
        "decimal": pa.array([Decimal("-1.25"), None], pa.decimal128(20, 2)),
        "unsigned": pa.array([4_000_000_000, 1], pa.uint32()),
        "half": pa.array(np.array([-1.5, np.nan], "f2")),
        "single": pa.array([0.25, 1e10], pa.float32()),
        "date": pa.array([dt.date(2020, 2, 29), None]),
        "stamp": pa.array(
            [dt.datetime(1969, 1, 2, 3, 4, 5, 500_000), None], pa.timestamp("ms")
        ),
        "time": pa.array([dt.time(12, 30), None]),
        "list": pa.array([[1], [2, 3]]),
        "text": pa.array(['#a,"b"\nc', "007"]),
        "null": pa.nulls(2),
        "__index_level_0__": pa.array([7, 9]),
    }
    write(pa.table(types), "types", compression="none")


def workbook() -> None:
    book = openpyxl.Workbook()  # its first sheet stays empty
    sheet = book.create_sheet("Pets")
    sheet["B1"] = "Pets of 2020"
    rows: list[list[object]] = [[*NAMES], *PETS]
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.cell(i + 3, j + 2, value)
    sheet["D4"].number_format = "0.0%"
    sheet["D5"] = "#N/A"
    sheet = book.create_sheet("Dates")
    sheet.append(["day", "note", "y"])
    sheet.append([dt.date(2020, 2, 29), "two\nlines", 1])
    sheet.append([dt.datetime(2020, 3, 1, 12, 30), "007", "oops"])
    book.save("pets.xlsx")


if __name__ == "__main__":
    parquet()
    workbook()
