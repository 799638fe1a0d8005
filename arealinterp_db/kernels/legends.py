"""What is known beforehand of how densely people live on each class of land."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple


def _spread(densities: Mapping[float, str]) -> dict[str, float]:
    return {code: density for density, codes in densities.items() for code in codes.split()}


NLCD = _spread(
    {
        1: "23",
        0.8: "24",
        0.2: "22",
        0.04: "21",
        0.02: "31 71 81",
        0.015: "41 42 43 52 82",
        0.008: "90",
        0.005: "95",
        0.003: "11 12",
    }
)
_ALASKAN = {"51", "72", "73", "74"}
_ONLY_NLCD = {"43", "71", "81", "82", "90", "95"}
"""CORINE's second level has all the other codes too."""

CORINE = _spread(
    {
        2: "111",
        1: "112",
        0.1: "121",
        0.05: "133 242",
        0.03: "122 123 141 142 241 243",
        0.015: "211 212 221 222 223 231",
        0.01: "124",
        0.005: "131 132 213 244",
        0.002: "311 312 313",
        0.001: "321 322 323 324",
        0.0003: "331 332 333 334 335 411 412 421 422 423 511 512 521 522 523",
    }
)
_CORINE_GRID = {str(place): CORINE[code] for place, code in enumerate(sorted(CORINE), start=1)}

_WORDS = {
    r"non.?resid": None,
    r"mixed(?!.*(forest|wood|range|barren))": 0.4,
    r"resid": 1,
    r"commerc|business|office|retail": 0.25,
    r"industr": 0.05,
    r"\bparks?\b|forest|farm": 0.02,
    r"\bwater\b": 0.003,
}
_HOMES = re.compile(
    r"^(?!non|.*\bno[nt].?(resid|dwelling))"
    r".*(resid|dwelling|apartment|\bhouse|\bhome|detached|terrace)"
)


class Legend(NamedTuple):
    """Relative densities by class. `name` is None if no legend applies."""

    name: str | None
    densities: Mapping[str, float]


def choose(given: str | None, classes: Sequence[str]) -> Legend:
    """Return the legend that was named or written out, or else one that the classes make plain."""
    if given is None:
        return _recognised(classes)
    known = {"nlcd": NLCD, "corine": CORINE | _CORINE_GRID, "none": {}}
    densities = known[given] if given in known else json.loads(given)
    present = {name: densities[name] for name in classes if name in densities}
    return Legend((given if given in known else "your own") if present else None, present)


def names_homes(use: str) -> bool:
    return bool(_HOMES.search(_as_words(use)))


def _recognised(classes: Sequence[str]) -> Legend:
    codes = set(classes)
    developed = codes & {"21", "22", "23", "24"}
    if codes <= NLCD.keys() | _ALASKAN and len(developed) >= 2 and codes & _ONLY_NLCD:
        return choose("nlcd", classes)
    if codes <= CORINE.keys() and len(codes) >= 3 and codes & {"111", "112"}:
        return choose("corine", classes)
    named = {name: density for name in classes if (density := _by_words(name)) is not None}
    # Without homes among them, the words say nothing of where people are.
    if max(named.values(), default=0) == 1:
        return Legend("the words in their names", named)
    return Legend(None, {})


def _by_words(name: str) -> float | None:
    words = _as_words(name)
    return next((density for word, density in _WORDS.items() if re.search(word, words)), None)


def _as_words(name: str) -> str:
    return name.lower().replace("_", " ")
