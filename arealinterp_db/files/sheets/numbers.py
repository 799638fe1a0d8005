"""Numbers as people write them, the marks on them, and the marks that stand for no number."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0}
METRES |= {"ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
_SPELLINGS = {"'": "ft", "feet": "ft", "foot": "ft"}
_SPELLINGS |= dict.fromkeys(("meter", "meters", "metre", "metres"), "m")
_UNITS = (*METRES, *_SPELLINGS, "m²", "m2", "km²", "km2", "ha", "ac", "kg", "t", "min", "h")
# These look like flags, but dropping one would change the number a thousandfold.
_MULTIPLIERS = "k|K|M|mn|mio|mil|mln|bn|mrd|mld|tsd|ths|B"

_MISSING = frozenset(
    "na n/a n.a. n.a n.d. n nan null none nil inf -inf infinity -infinity x (x) (na) \\n"  # noqa: SIM905
    " - -- --- \u2013 \u2014 . .. ... \u2026 : ? / * ** *** *****"
    " #n/a #div/0! #value! #ref! #num! #name? #null!".split()
)
_MISSING_FOR_A_REASON = re.compile(r": ?[a-z@]{1,3}|\[[a-z]\]|\([A-Z]\)")
_PLAIN_FORMS = str.maketrans(
    {chr(0xFF01 + at): chr(0x21 + at) for at in range(0x20)}  # full-width digits and signs
    | {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u2032": "'", "\u2033": '"'}
    | dict.fromkeys("\xa0\u2009\u202f", " ")
)
_FEET_AND_INCHES = re.compile(r"(\d+)' ?(\d+(?:\.\d+)?)\"", re.ASCII)
_MARKED = re.compile(
    r"(?P<open>\()?(?P<limit>[<>]=?|[≤≥])? ?(?P<sign>[+-]?)(?P<money>[$€£¥])? ?"
    r"(?P<digits>[+-]?[\d.,' ]*\d(?:[eE][+-]?\d{1,3})?)"
    rf"(?: ?(?P<unit>[%$€£]|{'|'.join(_UNITS)}))?(?P<end>[+-])?(?(open)\))"
    rf"(?:(?P<flag> (?!(?:{_MULTIPLIERS})$)(?:[a-z]{{1,3}}|[A-F]|\d\))"
    r"| ?(?:[*†‡¹²³⁴⁵⁶⁷⁸⁹]{1,3}|\([A-Za-z]{1,2}\)|\[[a-z ,]{1,5}\]|\[note \d+\]))"
    r"|(?P<other> ?[^\d\s.,+-]\D{0,20}))?",
    re.ASCII,
)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}" if other == "," else "(?!)"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)(?P<whole>\d*|{grouped}|{lakhs})"
        rf"(?P<fraction>[{mark}]\d+)?(?P<exponent>[eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Readings(NamedTuple):
    by_mark: dict[str, str]
    """The number as Python spells it, under each decimal mark that makes sense of the text."""
    marks: frozenset[str] = frozenset()
    """Any of bound, minus (a trailing one), brackets, money, flag, other, and multiplier."""
    unit: str | None = None


def is_missing(text: str) -> bool:
    return not text or text.lower() in _MISSING or bool(_MISSING_FOR_A_REASON.fullmatch(text))


def is_number(cell: str | float) -> bool:
    """Whether it is a number, with no mark but those that are understood."""
    if not isinstance(cell, str) or (cell.isascii() and cell.isdigit()):
        return True
    by_mark, marks, _ = readings(cell)
    return bool(by_mark) and "other" not in marks


def is_plain_number(cell: str | float) -> bool:
    if not isinstance(cell, str) or (cell.isascii() and cell.isdigit()):
        return True
    by_mark, marks, _ = readings(cell)
    return bool(by_mark) and not marks


@lru_cache(maxsize=4096)
def readings(text: str) -> Readings:
    """Read text as a number. '1,234' has two readings, '1,5' has one, and a word has none."""
    plain = text if text.isascii() else text.translate(_PLAIN_FORMS)
    if height := _FEET_AND_INCHES.fullmatch(plain):
        return Readings(dict.fromkeys(".,", str(int(height[1]) + float(height[2]) / 12)), unit="ft")
    found = _MARKED.fullmatch(plain) if len(plain) < 400 else None
    if found is None:
        return Readings({})
    by_mark = {
        mark: number["sign"]
        + re.sub(r"\D", "", number["whole"])
        + (number["fraction"] or "").replace(",", ".")
        + (number["exponent"] or "")
        for mark, grammar in _GRAMMARS.items()
        if (number := grammar.fullmatch(found["sign"] + found["digits"]))
    }
    unit = found["money"] or found["unit"]
    marks = {
        "bound": found["limit"] or found["end"] == "+",
        "minus": found["end"] == "-",
        "brackets": found["open"],
        "money": unit and unit in "$€£¥",
        "flag": found["flag"],
        "other": found["other"],
        "multiplier": re.fullmatch(_MULTIPLIERS, (found["other"] or "").strip()),
    }
    return Readings(by_mark, frozenset(filter(marks.get, marks)), _SPELLINGS.get(unit, unit))
