"""Results as JSON Lines, or as one table with a row for each message."""

import csv
import gzip
import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, datetime
from itertools import islice
from typing import IO, Any

import orjson

from schemas.codec import encode_lines
from schemas.outputs import Output

Row = dict[str, Any]
_FIRST = {"type": str, "ts": datetime, "pair": str, "book": str}
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_ROW_GROUP = 20_000


@contextmanager
def results_writer(file: IO[bytes], name: str) -> Iterator[Callable[[list[Output]], object]]:
    """The format follows the suffix of `name`. A table is written at the end, when its columns are known."""
    name = name.lower()
    with ExitStack() as stack:
        if name.endswith(".gz"):
            file = stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0))  # type: ignore[arg-type]
        suffix = name.removesuffix(".gz").rpartition(".")[2]
        if suffix not in ("csv", "tsv", "parquet"):
            yield lambda outputs: file.write(encode_lines(outputs))
            return
        spool = stack.enter_context(tempfile.TemporaryFile())
        yield lambda outputs: spool.write(encode_lines(outputs))
        columns: dict[str, type] = dict(_FIRST)
        for row in _rows(spool):
            for column in row:
                if column not in columns:
                    columns[column] = type(row[column])
        if suffix == "parquet":
            _write_parquet(file, columns, _rows(spool))
        else:
            _write_text(file, list(columns), _rows(spool), "," if suffix == "csv" else "\t")


def _rows(spool: IO[bytes]) -> Iterator[Row]:
    spool.seek(0)
    return (_flat(orjson.loads(line), "", {}) for line in spool)


def _flat(fields: Row, prefix: str, row: Row) -> Row:
    """`greeks.delta` is a column. A list stays JSON."""
    for name, value in fields.items():
        if type(value) is dict:
            _flat(value, f"{prefix}{name}.", row)
        elif value is not None:
            row[prefix + name] = orjson.dumps(value).decode() if type(value) is list else value
    return row


def _as_text(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA) else value


def _write_text(file: IO[bytes], columns: list[str], rows: Iterator[Row], separator: str) -> None:
    def write(lines: list[list[object]]) -> None:
        text = io.StringIO()
        # All text is quoted: where lists are separated by semicolons, `a;=1+1` would be two cells.
        csv.writer(text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC).writerows(lines)
        file.write(text.getvalue().encode())

    write([list(columns)])
    while batch := list(islice(rows, 1000)):
        write([[_as_text(row.get(column, "")) for column in columns] for row in batch])


def _write_parquet(file: IO[bytes], columns: dict[str, type], rows: Iterator[Row]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {str: pa.string(), float: pa.float64(), int: pa.int64(), bool: pa.bool_()}
    types |= {datetime: pa.timestamp("us", "UTC"), date: pa.date32()}
    dated = {c: date if c == "day" else datetime for c in columns if c == "day" or c.endswith((".ts", "_ts"))}
    columns = columns | dated
    schema = pa.schema([(column, types[kind]) for column, kind in columns.items()])
    with pq.ParquetWriter(file, schema) as writer:
        while batch := list(islice(rows, _ROW_GROUP)):
            arrays = []
            for column, kind in columns.items():
                values = pa.array(
                    [row.get(column) for row in batch], types[str if kind in (date, datetime) else kind]
                )
                arrays.append(values.cast(types[kind]))
            writer.write_table(pa.table(arrays, schema=schema))
