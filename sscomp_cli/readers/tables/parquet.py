"""Parquet files, which need the `parquet` extra."""

from pathlib import Path

from sscomp_cli.readers.options import MAX_TEXT_BYTES, check_count, check_expansion, damage_reported
from sscomp_cli.system.extras import import_extra


def parquet_lines(path: Path) -> list[str]:
    """The table as lines with tabs, under a header. A column of lists, such as embeddings, becomes many."""
    import pandas as pd

    parquet = import_extra("pyarrow.parquet", "parquet")
    with damage_reported(path), parquet.ParquetFile(path) as file:
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        n_values = sum(group.column(i).num_values for group in groups for i in range(group.num_columns))
        check_count(n_values, path, MAX_TEXT_BYTES // 20)
        check_expansion(sum(group.total_byte_size for group in groups), path)
        frame = file.read().to_pandas()
        parts = [
            pd.DataFrame(column.tolist(), frame.index).add_prefix(f"{name} ")
            if column.dtype == object and column.map(pd.api.types.is_list_like).all()
            else column
            for name, column in frame.items()
        ]
        frame = pd.concat(parts, axis=1)
        frame = frame.astype(dict.fromkeys(frame.select_dtypes("floating"), "float64"))
        return frame.to_csv(
            sep="\t", index=not frame.index.equals(pd.RangeIndex(len(frame))), lineterminator="\n"
        ).split("\n")
