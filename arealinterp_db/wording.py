"""Numbers and names as a reader wants to see them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

MISSING = "\N{EN DASH}"

FRAME = " frame"
"""Ends the title of a data frame's temporary copy."""

_TEMPORARY_IN_TEXT = re.compile(
    r"(?P<role>\b[Tt]he (?:(?!of |in |from )[a-z]+ ){1,2})?"
    r'(?:pg_temp|"pg_temp")\."(?P<title>(?:[^"]|"")+?)(?P<number> #\d+)?"(?!")'
)
_TEMPORARY = re.compile(r"(.*) #\d+", re.S)
_IDENTIFIER = re.compile(r'"((?:[^"]|"")*)"|([^."]+)')


def number(value: float | None, digits: int = 3) -> str:
    """Give `digits` significant digits, or all before the point if those are more."""
    if value is None or not math.isfinite(value):
        return MISSING
    size = abs(float(f"{value:.{digits}g}"))
    if size == 0:
        return "0"
    if not 1e-4 <= size < 1e15:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return _signed(f"{float(mantissa):g}e{int(exponent)}")
    decimals = max(digits - 1 - math.floor(math.log10(size)), 0)
    text = f"{value:,.{decimals}f}"
    return _signed(text.rstrip("0").rstrip(".") if decimals else text)


def fixed(value: float | None, decimals: int) -> str:
    """Give a set number of decimals, so that the figures of a column line up."""
    if value is None or not math.isfinite(value):
        return MISSING
    return _signed(f"{round(value, decimals) + 0.0:,.{decimals}f}")


def alike(value: float | None, model: float) -> str:
    """Give as many decimals as `model` needs for three digits, up to six."""
    return fixed(value, min(max(2 - math.floor(math.log10(abs(model) or 1)), 0), 6))


def amount(some: float | None, whole: float | None) -> str:
    """Give some of a total, without the rounding error of a sum."""
    if some is not None and whole and abs(some) < 1e-9 * abs(whole):
        return "0"
    return number(some, 4)


def percent(value: float | None) -> str:
    return MISSING if value is None or not math.isfinite(value) else f"{fixed(value, 1)}%"


def share(some: float | None, whole: float | None) -> str:
    """Give a percentage that reads as 0% or 100% only if it is."""
    if some is None or not whole:
        return MISSING
    value = round(100 * some / whole, 7)
    if 0 < value < 0.05:
        return "under 0.1%"
    if 0 < abs(value - 100) < 0.05:
        return "over 99.9%" if value < 100 else "over 100%"
    return percent(value).replace(".0%", "%")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sample(shown: Sequence[str], count: int | None) -> str:
    """List a few of `count` things, and say how many are left out."""
    more = (count or 0) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if shown and more > 0 else "")


def examples(ids: Sequence[str] | None, count: int | None) -> str:
    return sample([f"“{each}”" for each in ids or ()], count)


def table_name(qualified: object) -> str:
    """Drop the schema and the quotes, and the number that tells temporary tables apart."""
    *schema, name = (
        plain or quoted.replace('""', '"') for quoted, plain in _IDENTIFIER.findall(str(qualified))
    )
    temporary = _TEMPORARY.fullmatch(name) if schema == ["pg_temp"] else None
    return str(temporary[1] if temporary else name)


def as_given(text: str) -> str:
    """Call each temporary table in a message by the file, frame or result that it holds."""

    def named(found: re.Match[str]) -> str:
        role, title = found["role"], found["title"].replace('""', '"')
        if found["number"] and title == "result":
            is_plain = not role or role.endswith("result ")
            return (role or "the result").rstrip() if is_plain else f"{role}(an earlier result)"
        if found["number"] and title.endswith(FRAME):
            return f"{role}data frame" if role else f"the {title.removesuffix(FRAME)} data frame"
        return f'{role or ""}"{title}"'

    return _TEMPORARY_IN_TEXT.sub(named, text)


def output_name(output: object) -> str:
    """Name where a result is. The name of a temporary one would mean nothing."""
    text = str(output)
    return "a temporary table" if as_given(text) == "the result" else table_name(text)


def words(name: str) -> str:
    return name.replace("_", " ")


def method_summary(comment: str) -> str:
    """Give the opening of a constructor's comment as a sentence of its own."""
    sentence = comment.partition("\n")[0].removeprefix("Method: ")
    return sentence[:1].upper() + sentence[1:]


def method(settings: Mapping[str, Any]) -> str:
    """Give a method as its constructor is called."""
    shown = {key: value for key, value in settings.items() if key != "name"}
    if "method" in shown:
        shown["method"] = method(shown["method"])
    if "methods" in shown:
        shown["methods"] = [method(member) for member in shown["methods"]]
    return f"{settings['name']}({setting(shown)})"


def setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_enclosed(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(setting, value))
    return str(value).lower() if isinstance(value, bool) else as_given(str(value))


def _enclosed(value: Any) -> str:
    return f"[{setting(value)}]" if isinstance(value, Mapping | list) else setting(value)


def _signed(text: str) -> str:
    return text.replace("-", "\N{MINUS SIGN}")
