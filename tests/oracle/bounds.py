"""Amounts that are known only to lie between two bounds."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Bounds:
    """Arrays of amounts that are never negative. Only `high == 0` means surely none."""

    low: np.ndarray
    high: np.ndarray

    def __getitem__(self, chosen):
        return Bounds(self.low[chosen], self.high[chosen])

    def __add__(self, other):
        return Bounds(self.low + other.low, self.high + other.high)

    def __mul__(self, factor):
        return Bounds(self.low * factor, self.high * factor)

    def summed(self, groups, count):
        return Bounds(*(np.bincount(groups, each, count) for each in (self.low, self.high)))

    def share_of(self, whole):
        """Return the share that this is of a `whole` that includes it, if that is not 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return Bounds(
                np.where(self.low > 0, np.minimum(self.low / whole.high, 1), 0),
                np.where(self.high > 0, np.minimum(self.high / whole.low, 1), 0),
            )

    def choose(self, if_some, if_none):
        """Return one or the other as this is 0 or not, and room for both where it is unsure."""
        some, none = self.high > 0, self.low == 0
        return Bounds(
            np.minimum(np.where(some, if_some.low, np.inf), np.where(none, if_none.low, np.inf)),
            np.maximum(np.where(some, if_some.high, 0), np.where(none, if_none.high, 0)),
        )
