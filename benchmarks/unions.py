"""Large targets with a known truth: unions of fine zones that cut across the source zones."""

from __future__ import annotations

import numpy as np
from geopandas import GeoDataFrame
from scipy.spatial import KDTree


def groupings(fine: GeoDataFrame, sources: int, draw: int = 0) -> dict[str, np.ndarray]:
    """Return, for each way to group the fine zones, the group of each row, numbered from 0.

    `fine` is in metres. Each way gives about as many groups as there are `sources`. None looks at
    the counts, and the same zones always give the same groups. Each `draw` shifts them.
    """
    places = fine.representative_point().get_coordinates().to_numpy()
    offsets = places - places.min(axis=0)
    side = np.sqrt(fine.area.sum() / sources)
    offsets += 3 * side * (draw * np.array([0.618034, 0.414214]) % 1)
    seeds = np.random.default_rng(1 + draw).choice(
        len(fine), min(sources, len(fine)), replace=False
    )
    labels = {
        "squares": offsets // side,
        # Each has the area of a square, and is nine times as long as it is wide.
        "strips": offsets // [side / 3, side * 3],
        "random seeds": KDTree(places[seeds]).query(places)[1],
    }
    return {
        name: np.unique(label, axis=0, return_inverse=True)[1].ravel()
        for name, label in labels.items()
    }
