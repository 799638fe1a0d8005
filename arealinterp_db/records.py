"""What the database says of a run and of its accuracy, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from .tables import TableName
from .wording import sample

Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Balance:
    """A row of `run_variables`. Only an extensive variable has totals."""

    variable: str
    kind: str
    source_total: float | None
    allocated: float | None
    unallocated: float | None


@dataclass(frozen=True)
class Note:
    """A row of `run_notes`."""

    level: str
    code: str
    message: str
    count: int | None
    sample_ids: list[str] | None

    def __str__(self) -> str:
        if not self.sample_ids:
            return self.message
        return f"{self.message} ({self.count} in all: {sample(self.sample_ids, self.count)})"


@dataclass(frozen=True)
class Record:
    """A row of `runs`, with its balance and its notes."""

    id: int
    output: TableName
    routine: str
    source: str | None
    target: str | None
    method: dict[str, Any] | None
    options: dict[str, Any]
    row_count: int
    converged: bool
    seconds: float
    balance: dict[str, Balance]
    notes: list[Note]
    groups: list[Row] = field(default_factory=list)
    """The rows of `run_groups`."""

    @property
    def kinds(self) -> dict[str, str]:
        """The kind of each column that can be mapped. A median comes before its bins."""
        return (
            dict.fromkeys(self.options.get("medians") or (), "median")
            | {name: each.kind for name, each in self.balance.items()}
            | ({"coverage": "coverage"} if self.options.get("coverage") else {})
        )


@dataclass(frozen=True)
class Measures:
    """How far estimates are from the truth. A measure that the data leave undefined is None."""

    n: int
    mae: float
    rmse: float
    adj_rmse: float | None
    mape: float | None
    medape: float | None
    pwmape: float | None
    ape_min: float | None
    ape_max: float | None
    r: float | None
    misplaced: float | None
    mean_cv: float | None
    n_zero: int


@dataclass(frozen=True)
class Evaluation(Measures):
    """The row of `evaluate`."""

    in_interval: float | None = None
    """The share of true values that lie in their intervals, if the result has any."""


@dataclass(frozen=True)
class Comparison(Measures):
    """One method's row of `compare`. `method` is its label, and `settings` the method itself."""

    method: str
    anova_f: float | None
    anova_p: float | None
    tamhane_p: dict[str, float | None]
    settings: dict[str, Any]
    group_values: dict[str, Any] | None = None
    """The group that it was scored in, if there was a `by`."""


class Share(NamedTuple):
    """What one area takes of one source zone."""

    source_id: str
    weight: float
    """The fraction of the zone that the area gets."""
    mass: float
