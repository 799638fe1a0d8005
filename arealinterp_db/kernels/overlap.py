"""The areas in which polygons overlap, with no overlay."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .contract import Floats, Integers
from .edge_pairs import Edges, covered_shares, shared_areas
from .rings import Rings

Columns: TypeAlias = tuple[list[int], list[int], list[float], list[bool]]
"""Of pairs: the id of one polygon, that of the other, their overlap, and whether it is thin."""

_Result = TypeVar("_Result")
_PAIRS_TO_A_TASK = 8192
_BOXES_TO_A_RUN = 128


def overlaps(
    left_ids: Sequence[int],
    left_wkb: bytes,
    right_ids: Sequence[int],
    right_wkb: bytes,
    tolerance: float,
    threads: int = 1,
) -> Columns:
    """Return the pairs that do more than touch."""
    rings = Rings.read(left_wkb + right_wkb)
    ids = np.concatenate([left_ids, right_ids])
    left, right = meeting(rings.boxes, np.arange(len(left_ids)), np.arange(len(left_ids), len(ids)))
    area, thin = measure(rings, left, right, tolerance, threads)
    real = np.flatnonzero(area > 0)
    real = real[np.argsort(left[real] * len(ids) + right[real])]  # which spares the server a sort
    return (
        ids[left[real]].tolist(),
        ids[right[real]].tolist(),
        area[real].tolist(),
        thin[real].tolist(),
    )


def meeting(boxes: Floats, ours: Integers, theirs: Integers) -> tuple[Integers, Integers]:
    """Return the pairs whose boxes overlap, with neighbouring pairs together."""
    if len(ours) < len(theirs):
        return meeting(boxes, theirs, ours)[::-1]
    if not len(theirs):
        return theirs, theirs
    ours = ours[_along_a_curve(boxes[:, ours])]
    our_boxes, their_boxes = boxes.take(ours, axis=1), boxes.take(theirs, axis=1)
    firsts = np.arange(0, len(ours), _BOXES_TO_A_RUN)
    pairs = []
    for first, frame in zip(firsts, _frames(our_boxes, firsts).T, strict=True):
        near = np.flatnonzero(_overlap(frame, their_boxes))
        run = our_boxes[:, first : first + _BOXES_TO_A_RUN, None]
        one, other = np.nonzero(_overlap(run, their_boxes.take(near, axis=1)))
        pairs.append((ours[one + first], theirs[near[other]]))
    left, right = np.concatenate(pairs, axis=1)
    return left, right


def measure(
    rings: Rings, one: Integers, other: Integers, tolerance: float, threads: int
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return each pair's overlap, which is 0 if rounding explains it, and whether it is thin.

    An overlap is thin if a strip as wide as `tolerance` along a border could hold it.
    """
    if not len(one):
        return np.zeros(0), np.zeros(0, bool)
    tasks = np.array_split(np.array([one, other]), 2 + 2 * (len(one) // (2 * _PAIRS_TO_A_TASK)), 1)
    found = _in_threads(
        lambda task: _measure_some(rings, task, tolerance), [t for t in tasks if t.size], threads
    )
    return np.concatenate([area for area, _ in found]), np.concatenate([thin for _, thin in found])


def _measure_some(
    rings: Rings, pairs: Integers, tolerance: float
) -> tuple[Floats, NDArray[np.bool_]]:
    needed, places = np.unique(pairs.ravel(), return_inverse=True)
    rings, pairs = rings.take(needed), places.reshape(2, -1)
    boxes = rings.boxes[:, pairs]
    low, high = boxes[:2].max(axis=1), boxes[2:].min(axis=1)
    windows = np.concatenate([low, high])
    girth, own_areas = rings.perimeters()[pairs].min(axis=0), rings.areas()[pairs]

    rings, pairs = _without_far_detail(rings, pairs, windows)
    edges = Edges.of(rings)
    # Where no edge crosses the box of the inner polygon, it is wholly in the outer or wholly out.
    is_inner = (boxes == windows[:, None]).all(axis=0)
    nested = is_inner[0] != is_inner[1]
    share = np.full(len(girth), np.nan)
    share[nested] = covered_shares(
        edges, np.where(is_inner[0], *pairs[::-1])[nested], windows[:, nested]
    )
    area, magnitude = np.rint(share) * np.where(is_inner[0], *own_areas), np.zeros(len(girth))
    crossed = ~(np.abs(share - np.rint(share)) < 1e-14)

    middles = boxes[1] + boxes[3]
    in_order = middles[0] <= middles[1]
    southern, northern = np.where(in_order, pairs, pairs[::-1])[:, crossed]
    floor, ceiling = np.where(in_order, boxes[[1, 3], [1, 0]], boxes[[1, 3], [0, 1]])
    area[crossed], magnitude[crossed] = shared_areas(
        edges, southern, northern, np.array([low[0], floor, high[0], ceiling])[:, crossed]
    )
    # What rounding can leave of a shared border, as `_rounding_area` has it, and of the sum.
    reach = np.maximum(-low, high).max(axis=0)
    area[area <= 8e-15 * reach * (high - low).sum(axis=0) + 4e-15 * magnitude] = 0
    return area, area <= tolerance * girth


def _without_far_detail(rings: Rings, pairs: Integers, windows: Floats) -> tuple[Rings, Integers]:
    """Give each pair a copy of its more detailed polygon that is true only near its window.

    A copy serves a group of neighbouring pairs. While it is still detailed the group is halved.
    """
    sizes = rings.sizes[pairs]
    which, enough = sizes.argmax(axis=0), 4 * sizes.min(axis=0) + 200
    waiting = np.flatnonzero(sizes.max(axis=0) > 2 * enough)
    if not len(waiting):
        return rings, pairs
    pairs = pairs.copy()
    made, latest, copy = [rings], rings, pairs[which[waiting], waiting]
    while len(waiting):
        wanted, group = np.unique(copy, return_inverse=True)
        parents = latest.take(wanted)
        frames, is_upper = _halves(windows[:, waiting], group)
        latest = Rings.joined([parents.seen_through(frame) for frame in frames])
        copy = group + len(wanted) * is_upper
        again = (latest.sizes[copy] > enough[waiting]) & (np.bincount(copy)[copy] > 2)
        final, place = np.unique(copy[~again], return_inverse=True)
        done = waiting[~again]
        pairs[which[done], done] = place + sum(len(each.sizes) for each in made)
        made.append(latest.take(final))
        waiting, copy = waiting[again], copy[again]
    needed, places = np.unique(pairs.ravel(), return_inverse=True)
    return Rings.joined(made).take(needed), places.reshape(2, -1)


def _halves(boxes: Floats, group: Integers) -> tuple[list[Floats], NDArray[np.bool_]]:
    """Cut each group of boxes across its longer side.

    Return the frames of the lower halves and of the upper, and which boxes are in the upper.
    """
    counts = np.bincount(group)
    firsts = np.cumsum(counts) - counts
    whole = _frames(boxes[:, np.argsort(group)], firsts)
    is_wide = whole[2] - whole[0] > whole[3] - whole[1]
    order = np.lexsort((np.where(is_wide[group], *(boxes[:2] + boxes[2:])), group))
    middles = firsts + counts // 2
    frames = _frames(boxes[:, order], np.column_stack([firsts, middles]).ravel())
    is_upper = np.empty(len(group), bool)
    is_upper[order] = np.arange(len(group)) >= middles[group[order]]
    return [frames[:, 0::2], frames[:, 1::2]], is_upper


def _overlap(a: Floats, b: Floats) -> NDArray[np.bool_]:
    return np.asarray((a[0] < b[2]) & (a[2] > b[0]) & (a[1] < b[3]) & (a[3] > b[1]))


def _frames(boxes: Floats, firsts: Integers) -> Floats:
    """Return the box around each run of boxes."""
    return np.concatenate(
        [np.minimum.reduceat(boxes[:2], firsts, 1), np.maximum.reduceat(boxes[2:], firsts, 1)]
    )


def _along_a_curve(boxes: Floats) -> Integers:
    """Return the order of boxes along Morton's curve."""
    middles = boxes[:2] + boxes[2:]
    middles -= middles.min(axis=1, keepdims=True)
    cells = (middles * (0xFFFF / (middles.max() or 1))).astype(np.int64)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cells = (cells | cells << shift) & mask
    return np.argsort(cells[0] | cells[1] << 1)


def _in_threads(
    work: Callable[[Integers], _Result], tasks: list[Integers], threads: int
) -> list[_Result]:
    """Do the tasks side by side, which numpy allows. No thread outlives the call."""
    threads = min(threads, len(tasks), os.cpu_count() or 1)
    if threads < 2 or not hasattr(signal, "pthread_sigmask"):
        return [work(task) for task in tasks]
    # Threads inherit the mask, and PostgreSQL's signal handlers must run in its own thread.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    try:
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, tasks))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
