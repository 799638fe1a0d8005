"""Notes: what a job tells its user about repairs, skips and fallbacks."""

from __future__ import annotations

import inspect
import logging
import warnings
from collections.abc import Callable
from typing import TypeAlias

from ..errors import DataWarning

OnNote: TypeAlias = Callable[[str, str], None]
"""Called with a note's level ('notice', 'warning', or 'file' for how a file was read) and words."""

_OWN_FRAMES = ("arealinterp_db", "contextlib")


def warn_or_log(level: str, words: str) -> None:
    """Notices go to the `arealinterp` logger, and the rest are raised as warnings."""
    if level == "notice":
        logging.getLogger("arealinterp").info("%s", words)
    else:
        warnings.warn(words, DataWarning, stacklevel=_caller_level())


def _caller_level() -> int:
    """Return the `stacklevel` of the user's line: the first outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_FRAMES:
        frame, level = frame.f_back, level + 1
    return level
