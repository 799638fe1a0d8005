"""From what was typed to a value of an argument's SQL type."""

from __future__ import annotations

import csv
import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..errors import ArgumentError

_TRUTHS = dict.fromkeys(("true", "t", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "f", "no", "off", "0"), False
)
_FORMS = {
    "integer": "Give a whole number.",
    "bigint": "Give a whole number.",
    "float8": "Give a number, such as 0.5.",
    "boolean": "Give true or false.",
    "jsonb": 'Give pairs such as a=1,b=2, or a JSON object such as {"a": 1}.',
    "--by": "Give a value for each column, as in year=2020,sex=f.",
    "--medians": """Give JSON in single quotes, as in '{"income": {"columns": ["under_25k", """
    """"to_50k", "over_50k"], "breaks": [0, 25000, 50000, null]}}'.""",
}


def parse(title: str, sql_type: str, texts: Sequence[str]) -> Any:
    """Return the value of an argument that was given once for each of `texts`."""
    if sql_type.endswith("[]"):
        return [_one(title, sql_type[:-2], item) for text in texts for item in split(text)]
    values = [_one(title, sql_type, text) for text in texts]
    if sql_type == "jsonb":
        return {key: item for value in values for key, item in value.items()}
    if len(set(values)) > 1:
        raise ArgumentError(f"{title} was given twice: {' and '.join(texts)}", "Give it once.")
    return values[0]


def split(text: str) -> list[str]:
    """Read `a,b`, `{a,b}` or `["a", "b"]`. Items stay text, so 011 keeps its zero."""
    if text.startswith("["):
        with suppress(ValueError):
            items = json.loads(text, parse_int=str, parse_float=str)
            if all(isinstance(item, str) for item in items):
                return list(items)
    if text.startswith("{") and text.endswith("}"):
        text = text[1:-1]
    try:
        (items,) = csv.reader([text], skipinitialspace=True, strict=True)
    except csv.Error:
        return [text]
    return list(items)


def _one(title: str, sql_type: str, text: str) -> Any:
    try:
        if sql_type in ("integer", "bigint"):
            return int(text)
        if sql_type == "float8":
            return _finite(text)
        if sql_type == "boolean":
            return _TRUTHS[text.lower()]
        if sql_type == "jsonb" and title == "--by" and not text.lstrip().startswith("{"):
            return dict(item.split("=", 1) for item in split(text))  # 011 keeps its zero
        return _pairs(text) if sql_type == "jsonb" else text
    except (ValueError, KeyError):
        form = _FORMS.get(title) or _FORMS[sql_type]
        raise ArgumentError(f"{title} cannot be {text!r}", form) from None


def _finite(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def _pairs(text: str) -> dict[str, Any]:
    if text.lstrip().startswith("{"):
        return dict(json.loads(text))
    pairs: dict[str, Any] = {}
    for item in split(text):
        key, value = re.split(r"[=:](?=[^=:]*$)", item)
        pairs[key] = value
        with suppress(ValueError):
            pairs[key] = _finite(value)
    return pairs
