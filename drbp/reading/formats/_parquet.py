"""Parquet and GeoParquet."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from drbp._errors import InputError
from drbp.reading.formats._features import grid_of_features
from drbp.reading.parsing import (
    Cells,
    Grid,
    Source,
    check_cells,
    check_unpacked_size,
    grid_of_columns,
    shape_of_wkb,
    text_of,
)


def is_parquet(source: Source) -> bool:
    return source.content.startswith(b"PAR1") and b"\0" in source.content[:2000]


def parquet_grid(source: Source) -> Grid:
    import pyarrow

    name = source.name
    try:
        table = _table(source)
        geo = json.loads((table.schema.metadata or {}).get(b"geo", "{}"))
        geometry = geo.get("primary_column")
        columns: list[tuple[str, Any]] = [
            ("" if header.startswith("__index_level_") else header, _texts(column))
            for header, column in zip(table.column_names, table.columns, strict=True)
            if header != geometry
        ]
        if geometry not in table.column_names:
            # pandas stores a frame's index last.
            columns.sort(key=lambda column: bool(column[0]))
            return grid_of_columns(name, columns)
        stated = geo["columns"][geometry].get("crs", {"id": {"authority": "EPSG", "code": 4326}})
        code = (stated or {}).get("id")
        crs = (
            f"{code['authority']}:{code['code']}" if code else json.dumps(stated) if stated else ""
        )
        shapes = map(shape_of_wkb, table[geometry].to_pylist())
        return grid_of_features(name, columns, shapes, crs)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, AttributeError, TypeError):
        raise InputError(f"{name} is a damaged Parquet file. Export it again.") from None


def _table(source: Source) -> Any:
    """Its columns of single values. Text stays in dictionaries, so that repeats take no room."""
    import pyarrow
    from pyarrow.parquet import ParquetFile

    about = ParquetFile(pyarrow.BufferReader(source.content)).metadata
    groups = [about.row_group(at) for at in range(about.num_row_groups)]
    check_cells(source.name, sum(group.num_rows for group in groups) * about.num_columns)
    check_unpacked_size(source.name, sum(group.total_byte_size for group in groups))
    plain = [column for column in about.schema if not column.max_repetition_level]
    texts = [column.path for column in plain if column.physical_type == "BYTE_ARRAY"]
    file = ParquetFile(pyarrow.BufferReader(source.content), read_dictionary=texts)
    return file.read([column.path for column in plain], use_threads=False).flatten()


def _texts(column: Any) -> Cells:
    import pyarrow

    parts = [np.empty(0, dtype=object)]
    for chunk in column.chunks:
        if pyarrow.types.is_nested(chunk.type):
            parts.append(np.full(len(chunk), "", dtype=object))
            continue
        coded = chunk.dictionary_encode()
        values = coded.dictionary
        if pyarrow.types.is_float32(values.type):
            # Widened through its shortest text, 0.1 stays 0.1.
            values = values.cast(pyarrow.string()).cast(pyarrow.float64())
        texts = np.array([*map(text_of, values.to_pylist()), ""], dtype=object)
        parts.append(texts[coded.indices.cast(pyarrow.int64()).fill_null(-1).to_numpy()])
    return np.concatenate(parts)
