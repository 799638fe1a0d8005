"""Working through zones a block at a time, so that memory does not follow their number."""

from __future__ import annotations

import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import Generic, TypeVar

import numpy as np

from .contract import Floats, KernelError

SPOOL_BYTES = 64 << 20

_Item = TypeVar("_Item")


class Spool(Generic[_Item]):
    """Items that are read many times over. Beyond `SPOOL_BYTES`, they wait in a temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(SPOOL_BYTES)  # noqa: SIM115
        self._starts = [0]
        # A solution's rows may be read from it after the kernel has returned.
        weakref.finalize(self, self._file.close)

    def append(self, item: _Item) -> None:
        try:
            self._file.seek(self._starts[-1])
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise KernelError(
                f"the source zones cannot be kept in a temporary file: {error.strerror}",
                "Free some space in the temporary folder of the machine that runs the kernel.",
                "limit",
            ) from error
        self._starts.append(self._file.tell())

    def __iter__(self) -> Iterator[_Item]:
        for start in self._starts[:-1]:
            self._file.seek(start)
            yield pickle.load(self._file)


class Triangle:
    """A few rows that stand for many in least squares: the R of their QR factorisation.

    Every combination of columns has the same length in both. A Gram matrix would do that too, but
    would square the condition number.
    """

    def __init__(self, columns: int) -> None:
        self._parts = [np.zeros((0, columns))]
        self._height = 0
        self._most = max(32, 2 * columns)

    def add(self, rows: Floats) -> None:
        self._parts.append(rows)
        self._height += len(rows)
        if self._height > self._most:
            self._parts = [np.asarray(np.linalg.qr(self.rows(), mode="r"))]
            self._height = len(self._parts[0])

    def rows(self) -> Floats:
        """Return the triangle, and under it any rows that were too few to be worth folding in."""
        return np.vstack(self._parts)
