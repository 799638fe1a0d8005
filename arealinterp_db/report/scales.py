"""Colour scales that readers with any common colour blindness can follow."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from .. import wording

Values: TypeAlias = NDArray[Any]
Sample: TypeAlias = tuple[Values, Values]
"""A layer's values, and how much each should count in placing the breaks."""

NO_VALUE = -1
WIDTHS = (10, 25, 50, 100, 200, 300, 500)
"""The breaks between the widths of intervals, as percentages of their estimates."""

_NOTHING = "#eeedea"
_OTHER = "#c9c9c9"
# Paul Tol's "muted" scheme.
_QUALITATIVE = (
    "#88ccee",
    "#cc6677",
    "#ddcc77",
    "#117733",
    "#332288",
    "#44aa99",
    "#882255",
    "#999933",
)


@dataclass(frozen=True)
class Scale:
    """`classify` gives each value its place among the colours, or NO_VALUE."""

    title: str
    labels: list[str]
    colours: list[str]
    classify: Callable[[Values], NDArray[np.intp]]
    is_ordered: bool = True


def for_numbers(title: str, samples: Sequence[Sample]) -> Scale:
    """One scale for several layers, each of which has an equal say in the breaks."""
    values, weights = _pooled(samples)
    if (values < 0).any():
        return diverging(title, samples)
    positive = values > 0
    breaks = _breaks(values[positive], weights[positive], 8)
    labels = _ranges(breaks, values[positive])
    colours = _ramp("magma_r", 0.02, 0.86, len(labels))
    if positive.all():
        return Scale(title, labels, colours, _classifier(breaks))
    return Scale(title, ["0", *labels], [_NOTHING, *colours], _classifier([math.ulp(0), *breaks]))


def diverging(title: str, samples: Sequence[Sample]) -> Scale:
    """Blue below zero and red above, in steps that mirror each other."""
    values, weights = _pooled(samples)
    sizes, weights = np.abs(values[values != 0]), weights[values != 0]
    steps = _breaks(sizes, weights, 4)
    if not steps and sizes.size:
        steps = [roundest(sizes.min() / 4, sizes.min() / 2)]
    breaks = [-step for step in reversed(steps)] + steps
    labels = _ranges(breaks, np.zeros(1))
    colours = _ramp("RdBu_r", 0.08, 0.92, len(labels))
    colours[len(steps)] = _NOTHING
    return Scale(title, labels, colours, _classifier(breaks))


def for_quantiles(title: str) -> Scale:
    breaks = [0.1, 0.25, 0.4, 0.6, 0.75, 0.9]
    labels = _ranges(breaks, np.zeros(0))
    colours = _ramp("PuOr_r", 0.12, 0.88, len(labels))
    colours[len(breaks) // 2] = _NOTHING
    return Scale(title, labels, colours, _classifier(breaks))


def for_widths(title: str) -> Scale:
    """The breaks are fixed, so that the maps of two runs can be compared."""
    labels = _ranges(WIDTHS, np.zeros(0))
    colours = _ramp("YlGnBu", 0.05, 0.85, len(labels))
    return Scale(title, ["0", *labels], [_NOTHING, *colours], _classifier([math.ulp(0), *WIDTHS]))


def for_classes(title: str, classes: Iterable[str | None]) -> Scale:
    """The commonest classes have a colour each, and the rest share one."""
    tally = Counter(name for name in classes if name is not None)
    named = sorted(name for name, _ in tally.most_common(len(_QUALITATIVE)))
    places = {None: NO_VALUE} | {name: place for place, name in enumerate(named)}
    labels, colours = list(named), list(_QUALITATIVE[: len(named)])
    if len(tally) > len(named):
        labels.append(f"{len(tally) - len(named):,} more")
        colours.append(_OTHER)

    def classify(values: Values) -> NDArray[np.intp]:
        return np.array([places.get(value, len(named)) for value in values], dtype=np.intp)

    return Scale(title, labels, colours, classify, is_ordered=False)


def roundest(low: float, high: float) -> float:
    """Return the number with the fewest digits above `low` and up to `high`, both positive."""
    middle = (low + high) / 2
    top = math.floor(math.log10(high))
    for exponent, factor in itertools.product(range(top, top - 8, -1), (10, 5, 2)):
        step = factor * 10.0 ** (exponent - 1)
        for multiple in sorted(
            (middle // step, middle // step + 1), key=lambda m: abs(m * step - middle)
        ):
            candidate = float(f"{multiple * step:.9g}")
            if low * (1 + 1e-9) < candidate <= high * (1 + 1e-9):
                return candidate
    return high


def _settled(values: Values) -> Values:
    """Round to six digits, so that equal densities are never parted by rounding error."""
    with np.errstate(all="ignore"):
        unit = 10.0 ** (np.floor(np.log10(np.abs(values))) - 5)
        fractions, exponents = np.frexp(np.where(unit > 0, np.round(values / unit) * unit, values))
    # Just under a power of ten the unit is smaller, and the product can differ in its last bit.
    settled: Values = np.ldexp(np.round(fractions * 2**40) / 2**40, exponents)
    return settled


def _pooled(samples: Sequence[Sample]) -> Sample:
    known = [(v[np.isfinite(v)], w[np.isfinite(v)]) for v, w in samples]
    return (
        _settled(np.concatenate([values for values, _ in known])),
        np.concatenate([weights / (weights.sum() or 1) for _, weights in known]),
    )


def _breaks(values: Values, weights: Values, classes: int) -> list[float]:
    """Return round numbers near the weighted quantiles of positive values."""
    levels, level_of = np.unique(values, return_inverse=True)
    if len(levels) <= classes:
        return [roundest(low, high) for low, high in itertools.pairwise(levels)]
    reached = np.cumsum(np.bincount(level_of, weights))
    # Classes narrow towards the top, where a few zones hold what the reader is looking for.
    shares = 1 - (1 - (np.arange(classes) + 0.5) / classes) ** 1.35
    roots = np.cbrt(levels[np.searchsorted(reached, shares * reached[-1])])
    if roots[0] == roots[-1]:
        roots[[0, -1]] = np.cbrt(levels[[0, -1]])
    # Quantiles alone give slivers of classes where values bunch, so they are evened out.
    middles = np.sort((roots + np.linspace(roots[0], roots[-1], classes)) / 2) ** 3
    return sorted({roundest(low, high) for low, high in itertools.pairwise(middles)})


def _classifier(breaks: Sequence[float]) -> Callable[[Values], NDArray[np.intp]]:
    def classify(values: Values) -> NDArray[np.intp]:
        places = np.searchsorted(_settled(np.array(breaks)), _settled(values), side="right")
        return np.where(np.isfinite(values), places, NO_VALUE)

    return classify


def _ranges(breaks: Sequence[float], values: Values) -> list[str]:
    if not breaks:
        return [wording.number(value, 4) for value in values[:1]]
    limits = [wording.number(limit, 6) for limit in breaks]
    between = " to " if breaks[0] < 0 else "\N{EN DASH}"
    return [f"< {limits[0]}", *map(between.join, itertools.pairwise(limits)), f"≥ {limits[-1]}"]


def _ramp(name: str, start: float, stop: float, count: int) -> list[str]:
    positions = np.linspace(start, stop, count) if count != 1 else [(start + stop) / 3]
    return [to_hex(matplotlib.colormaps[name](position)) for position in positions]
