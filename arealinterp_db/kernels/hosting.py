"""Running a kernel for a fit. Both hosts come through here, so they give the same numbers."""

from __future__ import annotations

import importlib
import json
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np

from .contract import Block, Floats, KernelError, Solution

Execute: TypeAlias = Callable[[str, Sequence[Any]], Sequence[Mapping[str, Any]]]
"""Runs a statement whose parameters are written $1, $2 and so on, and returns its rows."""

_SECONDS_BETWEEN_TICKS = 0.1
_NUMBERS_PER_BATCH = 100_000
_CONDITIONS = {"data": "data_exception", "limit": "program_limit_exceeded"}


def solve_fit(
    execute: Execute, fit: int, kernel: str, problem: str, start: float, step: float
) -> None:
    """Solve a row of `_pending_kernel()`, and hand the solution to the database."""
    module = importlib.import_module(f".{kernel}", __package__)
    last_tick = time.monotonic()

    def tick(done: float) -> None:
        # A statement is also where a cancel or a timeout takes effect.
        nonlocal last_tick
        if time.monotonic() - last_tick >= _SECONDS_BETWEEN_TICKS:
            share = start + step * min(float(done), 1.0)
            execute("SELECT arealinterp._progress($1::text, $2::float8)", [kernel, share])
            last_tick = time.monotonic()

    inputs = json.loads(problem)
    if "blocks" in inputs:
        inputs["blocks"] = _StoredBlocks(execute, inputs["blocks"])
    try:
        if "tables" in inputs:
            inputs["tables"] = _whole_tables(execute, inputs["tables"])
        solution: Solution = module.solve(tick=tick, **inputs)
    except KernelError as error:
        _fail(execute, _CONDITIONS[error.kind], str(error), error.hint)
        return
    except MemoryError:
        hint = "Use larger cells or fewer zones, or a machine with more memory."
        _fail(execute, "out_of_memory", f"{kernel} ran out of memory", hint)
        return

    for name, rows in solution.arrays.items():
        for first, batch in _batches(rows):
            execute(
                "SELECT arealinterp._store_rows("
                "$1::integer, $2::text, $3::integer, $4::integer[], $5::float8[])",
                [
                    fit,
                    name,
                    first,
                    np.cumsum([len(row) for row in batch]).tolist(),
                    np.concatenate(batch).astype(np.float64).tolist(),
                ],
            )
    execute(
        "SELECT arealinterp._accept_solution($1::integer, $2::text::jsonb)",
        [fit, _summary(solution)],
    )


class _StoredBlocks:
    """The blocks of the first of some tables, each with the columns that the others add to it."""

    def __init__(self, execute: Execute, tables: list[int]) -> None:
        self._execute, self._tables = execute, tables
        rows = execute("SELECT * FROM arealinterp._block_numbers($1::integer) block", tables[:1])
        self._numbers = [row["block"] for row in rows]

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[Block]:
        for number in self._numbers:
            columns = self._execute(
                "SELECT * FROM arealinterp._block($1::integer[], $2::integer)",
                [self._tables, number],
            )
            yield {
                column["name"]: np.frombuffer(column["numbers"], ">f8").astype(np.float64)
                for column in columns
            }


def _whole_tables(execute: Execute, tables: Mapping[str, int]) -> dict[str, Block]:
    """Return the columns of each table of blocks that has any rows."""
    found: dict[str, Block] = {}
    for name, table in tables.items():
        if blocks := list(_StoredBlocks(execute, [table])):
            found[name] = {key: np.concatenate([each[key] for each in blocks]) for key in blocks[0]}
    return found


def _fail(execute: Execute, condition: str, message: str, hint: str) -> None:
    """Raise the error in the database, so that it looks the same from either host."""
    execute("SELECT arealinterp._fail($1::text, $2::text, $3::text)", [condition, message, hint])


def _batches(rows: Iterable[Floats]) -> Iterator[tuple[int, list[Floats]]]:
    """Yield groups of rows, each with the number of its first."""
    first, size = 0, 0
    batch: list[Floats] = []
    for row in rows:
        batch.append(row)
        size += len(row)
        if size >= _NUMBERS_PER_BATCH:
            yield first, batch
            first, size, batch = first + len(batch), 0, []
    if batch:
        yield first, batch


def _summary(solution: Solution) -> str:
    summary = {
        "converged": bool(solution.converged),
        "statistics": solution.statistics,
        "iterations": [asdict(iteration) for iteration in solution.iterations],
        "notes": [asdict(note) for note in solution.notes],
    }
    return json.dumps(_plain(summary))


def _plain(value: Any) -> Any:
    """Return the value with nothing that JSON lacks: numpy's scalars, NaN and infinity."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
