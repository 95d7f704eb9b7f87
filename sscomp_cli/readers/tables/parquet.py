"""Parquet files, read by their schema. They need the `parquet` extra."""

from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.readers.limits import MAX_TEXT_BYTES, check_count, check_expansion, damage_reported
from sscomp_cli.readers.tables.sparse_vectors import with_dense_vectors
from sscomp_cli.readers.tables.table import Table
from sscomp_cli.readers.tables.typed import Column, typed_table
from sscomp_cli.system.extras import import_extra

PARQUET_SUFFIXES = (".parquet", ".pq", ".parq")
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# These keep deleted and outdated rows in their files, and only a log says which rows are the table's.
_LOGS = {
    "Delta Lake": "_delta_log",
    "Hudi": ".hoodie",
    "Iceberg": "metadata/[v0-9][0-9]*.metadata.json*",
    "Paimon": "snapshot/snapshot-[0-9]*",
}


def table_parts(folder: Path, files: list[Path]) -> list[Path]:
    """Those of a folder's files that Spark and pyarrow would read: a name that starts with _ is not the table's."""
    parts = [path for path in files if path.suffix.lower() in PARQUET_SUFFIXES]
    if folder.suffix.lower() in PARQUET_SUFFIXES and not parts:  # some programs give the parts no ending
        parts = [path for path in files if _is_parquet(path)]
    return [
        path
        for path in parts
        if not any(name.startswith("_") and "=" not in name for name in path.relative_to(folder).parts)
    ]


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _refuse_logged_table(folder: Path, parts: list[Path]) -> None:
    roots = {folder / above for part in parts for above in part.relative_to(folder).parents}
    inner = folder.resolve()
    while inner.name == "data" or "=" in inner.name:  # the table's own folder is further up
        inner = inner.parent
        roots.add(inner)
    for root, (kind, log) in product(sorted(roots), _LOGS.items()):
        if any(root.glob(log)):
            raise InputError(
                f"{root} is a table in {kind}'s format, whose files may still hold deleted rows. Export its "
                f'current rows as plain Parquet, in Spark with: spark.read.format("{kind.split()[0].lower()}")'
                f'.load("{root}").write.parquet("points.parquet")'
            )


def parquet_table(path: Path, parts: list[Path]) -> Table:
    """One file, or the parts of one table in the folder ``path``. Subfolders such as year=2024 give further columns."""
    if path.is_dir():
        _refuse_logged_table(path, parts)
    parquet, arrow = (import_extra(name, "parquet") for name in ("pyarrow.parquet", "pyarrow"))
    tables, n_values, n_bytes, n_text = [], 0, 0, 0
    for part in parts:
        with damage_reported(part), parquet.ParquetFile(part) as file:
            groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
            chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
            n_values += sum(chunk.num_values for chunk in chunks)
            n_bytes += sum(group.total_byte_size for group in groups)
            check_count(n_values, path)
            check_expansion(n_bytes, path)
            n_text += _text_bytes(parquet, part, chunks)
            check_expansion(n_text, path, MAX_TEXT_BYTES)
            of_pandas = file.schema_arrow.pandas_metadata or {}
            tables.append(file.read(use_threads=False).flatten())
    try:
        content = arrow.concat_tables(tables, promote_options="permissive")
    except (arrow.ArrowInvalid, arrow.ArrowTypeError) as error:
        raise InputError(
            f"The Parquet files in {path} are not parts of one table ({error}). Give one of them."
        ) from None
    columns = []
    index = of_pandas.get("index_columns", [])
    categorical = {c["field_name"] for c in of_pandas.get("columns", []) if c["pandas_type"] == "categorical"}
    for name, values in zip(content.column_names, content.columns, strict=True):
        column = _column(name, values.dictionary_encode() if name in categorical else values)
        columns.append(column._replace(kind="id") if name in index else column)
    for steps in index if len(parts) == 1 else []:  # pandas stores an evenly rising index as its limits alone
        if isinstance(steps, dict) and (steps["name"] or (steps["start"], steps["step"]) != (0, 1)):
            counted = steps["start"] + steps["step"] * np.arange(content.num_rows)
            columns.append(Column(str(steps["name"] or ""), counted, "id"))
    partitions = _partitions(path, parts, [table.num_rows for table in tables])
    columns += [column for column in partitions if column.name not in content.column_names]
    columns = with_dense_vectors(columns, path)
    # The index comes first, as pandas shows it, so that -1 is the last real column.
    return typed_table(path, sorted(columns, key=lambda column: column.kind != "id"))


def _partitions(folder: Path, parts: list[Path], counts: list[int]) -> list[Column]:
    """As text, since a partition is a category even if it is a number."""
    folders = (part.relative_to(folder).parent.parts for part in parts)
    keys = [dict(unquote(name).split("=", 1) for name in names if "=" in name) for names in folders]
    columns = []
    for name in dict.fromkeys(name for of_part in keys for name in of_part):
        values = [None if of_part.get(name) == _NO_PARTITION else of_part.get(name) for of_part in keys]
        columns.append(Column(name, np.repeat(np.array(values, object), counts).tolist()))
    return columns


def _text_bytes(parquet: Any, path: Path, chunks: list[Any]) -> int:
    """What the strings expand to, at most. A file stores a repeated string once, and does not say how long all are."""
    chunks = [chunk for chunk in chunks if chunk.physical_type.endswith("BYTE_ARRAY") and chunk.num_values]
    worst = sum(chunk.num_values * chunk.total_uncompressed_size for chunk in chunks)
    if worst <= MAX_TEXT_BYTES // 1000:
        return worst
    by_prefix = [chunk for chunk in chunks if any("DELTA" in encoding for encoding in chunk.encodings)]
    names = {chunk.path_in_schema for chunk in chunks}
    kept_short = names - {chunk.path_in_schema for chunk in by_prefix}
    longest = max((chunk.total_uncompressed_size for chunk in by_prefix), default=1)
    batch_size, total = int(np.clip(2**28 // longest, 1, 2**16)), 0
    with parquet.ParquetFile(path, read_dictionary=list(kept_short)) as file:
        for batch in file.iter_batches(batch_size, columns=list(names), use_threads=False):
            total += sum(map(_expanded_bytes, batch.columns))
            if total > MAX_TEXT_BYTES:
                break
    return total


def _expanded_bytes(array: Any) -> int:
    import pyarrow as pa
    from pyarrow import compute

    if pa.types.is_dictionary(array.type):
        lengths = compute.binary_length(array.dictionary).take(array.indices)
        return compute.sum(lengths).as_py() or 0
    if pa.types.is_struct(array.type):
        return sum(map(_expanded_bytes, array.flatten()))
    return _expanded_bytes(array.values) if pa.types.is_nested(array.type) else array.nbytes


def _column(name: str, values: Any) -> Column:
    import pyarrow as pa

    kind, types = values.type, pa.types
    if types.is_decimal(kind):
        return Column(name, np.array(values.to_pylist(), np.float64), exact=values.to_pylist())
    if types.is_integer(kind) or types.is_floating(kind):
        return Column(name, values.to_numpy(), exact=values.to_pylist() if values.null_count else None)
    if types.is_temporal(kind):
        return Column(name, ["" if cell == "NaT" else cell for cell in map(str, values.to_pandas())], "date")
    if types.is_dictionary(kind):
        return Column(name, [None if cell is None else str(cell) for cell in values.to_pylist()])
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        is_numeric = not types.is_string(kind.value_type) and not types.is_large_string(kind.value_type)
        return Column(name, list(values.to_numpy()), None) if is_numeric else Column(name, values.to_pylist())
    return Column(name, values.to_pylist())
