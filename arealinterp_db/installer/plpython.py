"""The PL/Python routines, which carry the kernels' source so that a dump restores whole."""

from __future__ import annotations

from . import sources

_PAIRS = "OUT ones integer[], OUT others integer[], OUT areas float8[], OUT are_thin boolean[]"

# Each routine's declaration, the module that does its work, and the call into that module.
_ROUTINES = {
    "_solve": (
        "(fit integer, kernel text, problem text, start float8, step float8) RETURNS void",
        "hosting",
        "solve_fit(executor(plpy), fit, kernel, problem, start, step)",
    ),
    "_overlap_areas": (
        "(ids integer[], wkb bytea, near_ids integer[], near_wkb bytea, tolerance float8,"
        f" threads integer, {_PAIRS}) IMMUTABLE STRICT",
        "overlap",
        "overlaps(ids, wkb, near_ids, near_wkb, tolerance, threads)",
    ),
    "_tangled_areas": (
        "(ids integer[], wkb bytea, near_ids integer[], near_wkb bytea, tolerance float8,"
        f" share float8, threads integer, {_PAIRS}) IMMUTABLE STRICT",
        "tangles",
        "tangles(ids, wkb, near_ids, near_wkb, tolerance, share, threads)",
    ),
}

PROBE = "DO LANGUAGE plpython3u 'import numpy, scipy.optimize'"


def routines() -> tuple[str, list[tuple[str, str, str]]]:
    """Return how every body starts, and each routine's name, declaration and last line."""
    # The package is named after its contents, since a backend keeps what it has imported.
    kernels = sources.kernels()
    package = f"arealinterp_kernels_{sources.digest(kernels.values())}"
    modules = {
        package if name == "__init__" else f"{package}.{name}": source
        for name, source in kernels.items()
    }
    start = [
        sources.bootstrap(),
        "SOURCES = {",
        *(f"    {name!r}: {source!a}," for name, source in modules.items()),
        "}\n",
    ]
    return "\n".join(start), [
        (name, declaration, f"return import_embedded({f'{package}.{module}'!r}, SOURCES).{call}")
        for name, (declaration, module, call) in _ROUTINES.items()
    ]
