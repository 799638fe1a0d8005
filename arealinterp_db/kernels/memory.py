"""Refusing a problem that the host has no room for.

Linux kills a process that takes too much memory, and PostgreSQL then restarts every session. So a
problem is refused before its arrays exist.
"""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from .contract import Blocks, KernelError, source_zones
from .lattice import Columns

_HEADROOM = 0.6
"""The share of the free memory that the size in a hint would take. Less may be free next time."""

# For each version of cgroups: its controller, its folder, its limit, and what it cannot evict.
_CGROUPS = (
    ("", "sys/fs/cgroup", "memory.max", ("anon", "shmem")),
    ("memory", "sys/fs/cgroup/memory", "memory.limit_in_bytes", ("total_rss", "total_shmem")),
)


def require_room(spans: Columns, edges: Columns, cell_size: float, bytes_per_cell: int) -> None:
    """Refuse a lattice that needs more memory than is free, and name a cell size that does not."""
    cells = sum(spans["last"]) - sum(spans["first"]) + len(spans["first"])
    free = free_bytes()
    if cells * bytes_per_cell <= free:
        return
    # With cells k times as wide, there are cells / k² of them, and at most edges / k more.
    most, border = max(_HEADROOM * free / bytes_per_cell, 1), len(edges["span"])
    size = cell_size * (border + math.sqrt(border**2 + 4 * most * cells)) / (2 * most)
    step = 10.0 ** (math.floor(math.log10(size)) - 1)
    raise KernelError(
        f"{cells:,} cells of {cell_size:g} m need about {cells * bytes_per_cell / 1e6:,.0f} MB"
        f" of memory, and {max(free, 0) / 1e6:,.0f} MB are free",
        f"Use a cell_size of {math.ceil(size / step) * step:g} or more, or find more memory.",
        "limit",
    )


def require_room_for_zones(blocks: Blocks, bytes_per_zone: int, method: str) -> None:
    """Refuse to join blocks whose zones would need more memory than is free."""
    zones = sum(len(block["zone"]) for block in blocks)
    free = free_bytes()
    if zones * bytes_per_zone > free:
        raise KernelError(
            f"{method} needs about {zones * bytes_per_zone / 1e6:,.0f} MB of memory for"
            f" {source_zones(zones)}, and {max(free, 0) / 1e6:,.0f} MB are free",
            "Use fewer classes, or em, which does not hold all zones at once.",
            "limit",
        )


def free_bytes(root: Path = Path("/")) -> float:
    """Return how much more memory this process may take: infinity if the system does not say."""
    return min([_physical(root), *_under_cgroups(root), *_under_rlimits(root)])


def _physical(root: Path) -> float:
    if available := _figures(root / "proc/meminfo").get("MemAvailable"):
        return available
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf.
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _under_cgroups(root: Path) -> Iterator[int]:
    """Yield what is left under the limit of this process's group, and of each group above it."""
    groups = dict(re.findall(r"^\d+:([^:]*):/(.*)$", _text(root / "proc/self/cgroup"), re.M))
    for controller, mount, limit_file, held in _CGROUPS:
        group = Path(groups.get(controller, ""))
        for folder in (root / mount / each for each in (group, *group.parents)):
            limit = _text(folder / limit_file).strip()
            if limit.isdigit():
                used = _figures(folder / "memory.stat")
                yield int(limit) - sum(used.get(kind, 0) for kind in held)


def _under_rlimits(root: Path) -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    used = _figures(root / "proc/self/status")
    for kind, figure in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit - used.get(figure, 0)


def _figures(file: Path) -> dict[str, int]:
    """Read lines such as "anon 4096" and "VmSize: 4 kB" as bytes."""
    lines = re.findall(r"^(\w+):?\s+(\d+)( kB)?$", _text(file), re.M)
    return {name: int(number) * (1024 if in_kb else 1) for name, number, in_kb in lines}


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""
