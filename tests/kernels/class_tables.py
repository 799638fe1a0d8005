"""Seeded tables of class areas and counts for the fitted kernels, and a way to run them."""

import numpy as np

from benchmarks.quantile_regression import class_blocks


def run(kernel, areas, counts, *, size=4096, regions=None, neighbours=(), **options):
    """Call a kernel with blocks of `size` zones. The classes are called a, b, c and so on."""
    areas = np.asarray(areas, dtype=float)
    blocks = class_blocks(areas, np.asarray(counts, dtype=float), size)
    pairs = np.array(neighbours, dtype=float).reshape(-1, 2)
    for block in blocks:
        block["one"], block["other"] = pairs[np.isin(pairs[:, 0], block["zone"])].T
        if regions is not None:
            block["region"] = np.array(regions, dtype=float)[block["zone"].astype(int)]
    return kernel.solve(
        tick=options.pop("tick", lambda share: None),
        blocks=blocks,
        classes=[chr(ord("a") + position) for position in range(areas.shape[1])],
        **options,
    )


def codes(solution):
    return [note.code for note in solution.notes]


def noisy(zones, classes, seed=0):
    """Return areas and whole counts that scatter about fixed densities."""
    random = np.random.RandomState(seed)
    areas = random.gamma(0.6, 1, (zones, classes)) * (random.rand(zones, classes) < 0.8)
    areas[~areas.any(axis=1), 0] = 1
    densities = random.lognormal(5, 1.5, classes)
    return areas, np.round(areas @ densities * random.lognormal(0, 0.4, zones))


def tied(seed):
    """Return small whole areas and counts: repeated zones, empty zones and often twin classes."""
    random = np.random.RandomState(seed)
    zones, classes = random.choice([3, 8, 25]), random.choice([2, 3, 5])
    areas = random.randint(0, 3, (zones, classes)).astype(float)
    areas[~areas.any(axis=1), 0] = 1
    if seed % 2:
        areas = np.column_stack([areas, 2 * areas[:, 0]])
    return areas, 10.0 * random.randint(0, 4, zones)


def queen_pairs(side):
    """Return the pairs of neighbours in a square of cells."""
    cells = [divmod(cell, side) for cell in range(side * side)]
    return [
        [first, second]
        for first, (row, column) in enumerate(cells)
        for second, (other_row, other_column) in enumerate(cells[:first])
        if abs(row - other_row) <= 1 and abs(column - other_column) <= 1
    ]
