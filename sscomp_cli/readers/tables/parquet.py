"""Parquet files, read by their schema. They need the `parquet` extra."""

from pathlib import Path
from typing import Any

import numpy as np

from sscomp_cli.readers.limits import check_count, check_expansion, damage_reported
from sscomp_cli.readers.tables import column_roles as roles
from sscomp_cli.readers.tables.table import Table
from sscomp_cli.readers.tables.typed import Column, typed_table
from sscomp_cli.system.extras import import_extra


def parquet_table(path: Path) -> Table:
    parquet = import_extra("pyarrow.parquet", "parquet")
    with damage_reported(path), parquet.ParquetFile(path) as file:
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        check_count(sum(group.column(i).num_values for group in groups for i in range(group.num_columns)), path)
        check_expansion(sum(group.total_byte_size for group in groups), path)
        content = file.read().flatten()
        of_pandas, columns = file.schema_arrow.pandas_metadata or {}, []
        index = of_pandas.get("index_columns", [])
        categorical = {c["field_name"] for c in of_pandas.get("columns", []) if c["pandas_type"] == "categorical"}
        for name, values in zip(content.column_names, content.columns, strict=True):
            column = _column(name, values.dictionary_encode() if name in categorical else values)
            columns.append(column._replace(reason=roles.INDEX) if name in index else column)
        for steps in index:  # pandas stores an evenly rising index as its limits alone
            if isinstance(steps, dict) and (steps["name"] or (steps["start"], steps["step"]) != (0, 1)):
                counted = steps["start"] + steps["step"] * np.arange(content.num_rows)
                columns.append(Column(str(steps["name"] or ""), counted, roles.INDEX))
    # The index comes first, as pandas shows it, so that -1 is the last real column.
    return typed_table(path, sorted(columns, key=lambda column: column.reason != roles.INDEX))


def _column(name: str, values: Any) -> Column:
    import pyarrow as pa

    kind, types = values.type, pa.types
    if types.is_decimal(kind):
        return Column(name, np.array(values.to_pylist(), np.float64), exact=values.to_pylist())
    if types.is_integer(kind) or types.is_floating(kind):
        return Column(name, values.to_numpy(), exact=values.to_pylist() if values.null_count else None)
    if types.is_temporal(kind):
        return Column(name, ["" if cell == "NaT" else cell for cell in map(str, values.to_pandas())], roles.TIMES)
    if types.is_dictionary(kind):
        return Column(name, [None if cell is None else str(cell) for cell in values.to_pylist()])
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        is_numeric = not types.is_string(kind.value_type) and not types.is_large_string(kind.value_type)
        return Column(name, list(values.to_numpy()), None) if is_numeric else Column(name, values.to_pylist())
    return Column(name, values.to_pylist())
