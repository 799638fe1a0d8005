"""The hints of the SQL routines, which name arguments, put in terms of flags."""

from __future__ import annotations

import re
from collections.abc import Collection

from ..files.options import flag

_ASSIGNMENT = re.compile(r"\b([Ss]et )?(\w+)(?: to| =>) ('\w+'|true|false)")
# A name such as basis or keep is also a plain word, so it counts only after "in" or "with no",
# or where it ends a clause such as "Leave out by."
_MENTION = re.compile(
    r"(?<![\w.-])(?:(?:(?<=\bin )|(?<=with no ))[a-z]+|[a-z]+_\w+"
    r"|(?:(?<=eave out )|(?<=Check )|(?<=\bto ))[a-z]+(?=[.,]))(?![\w=])"
)


def reworded(hint: str, names: Collection[str]) -> str:
    """`names` are the arguments that the command takes as flags."""

    def assignment(found: re.Match[str]) -> str:
        verb, name, value = found[1] or "", found[2], found[3].strip("'")
        if name in names:
            return f"{verb}{flag(name)} {value}"
        return f"--set {name}={value}" if "=>" in found[0] else found[0]

    def mention(found: re.Match[str]) -> str:
        return flag(found[0]) if found[0] in names else found[0]

    # What follows a colon is a list of the user's own columns, classes or ids.
    words, colon, listed = hint.partition(": ")
    return _MENTION.sub(mention, _ASSIGNMENT.sub(assignment, words)) + colon + listed
