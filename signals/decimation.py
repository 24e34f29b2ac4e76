"""Thinning a long trace for drawing."""

import numpy as np

from .capture import Array

_COLUMNS = 1200


def decimate(x: Array, y: Array, columns: int = _COLUMNS) -> tuple[Array, Array]:
    """Each column's lowest and highest point, in their order, so that no peak is lost."""
    width = -(-len(y) // columns)
    if width <= 2:
        return x, y
    rows = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    holes = ~np.isfinite(rows)  # they would win both contests, and hide a peak beside them
    lowest = np.where(holes, np.inf, rows).argmin(axis=1)
    highest = np.where(holes, -np.inf, rows).argmax(axis=1)
    extremes = np.sort(np.column_stack([lowest, highest]), axis=1)
    kept = (extremes + width * np.arange(len(rows))[:, None]).ravel().clip(max=len(y) - 1)
    return x[kept], y[kept]
