"""What a column's own values show, where its heading says too little."""

from __future__ import annotations

import numpy as np

from bandwarden_acquisition.readers.points import Array

UNLIKE_NOTE = "The columns are too unlike to all be levels. The key 'trace' chooses one."
_MAX_COLUMNS_COMPARED = 8
_LARGEST_DEVIATION_DB = 20
_UNLIKE_DB = 60
_WIDEST_TRACE_DB = 250


def counts_rows(values: Array) -> bool:
    """Whole numbers that rise by one, and may start again with each sweep."""
    if values.size < 3 or values[0] < 0 or values[0] % 1 or values[1] != values[0] + 1:
        return False
    is_next = np.diff(values) == 1
    is_long_enough = values[0] <= 1 or values.size >= 5
    return bool(is_long_enough and is_next.mean() > 0.6 and (is_next | (values[1:] == values[0])).all())


def is_all_zero(values: Array) -> bool:
    return values.size > 1 and values[0] == 0 and not np.nan_to_num(values).any()


def rises_evenly(values: Array) -> bool:
    """As the frequencies of one or more sweeps do."""
    steps = np.diff(values[np.isfinite(values)])
    if steps.size < 3 or (usual := np.median(steps)) <= 0:
        return False
    return bool((np.abs(steps - usual) < 0.02 * usual).mean() > 0.7)


def are_unlike(columns: Array) -> bool:
    """Whether some look like a deviation, a phase or a percentage beside the others, and not like more sweeps."""
    if not 1 < len(columns) <= _MAX_COLUMNS_COMPARED or columns.shape[1] < 3:
        return False
    samples = columns[:, :: 1 + columns.shape[1] // 10_000]
    readings = [kept for column in samples if (kept := column[(column > -200) & (column < 1e30)]).size]
    if len(readings) < 2:
        return False
    spread_db = np.ptp([np.median(column) for column in readings])
    has_small = any(column.min() >= 0 and column.max() <= _LARGEST_DEVIATION_DB for column in readings)
    has_wide = any(np.ptp(column) > _WIDEST_TRACE_DB for column in readings)
    return bool(has_wide or spread_db > (_LARGEST_DEVIATION_DB if has_small else _UNLIKE_DB))
