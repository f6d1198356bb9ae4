"""A study that holds the runs of a table."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._decision import Table, decision_of
from .._display import Panel
from .._problem import MAX_MAGNITUDE, Items, RunItems, as_attribute
from .._study import InternalStudy
from .._tables import names_rows, names_time
from .._text import counted
from .._util import Floats, Ints, listing
from ..beliefs import Paired, Pooled, why_unlinked
from .arguments import UsageError
from .table_constraints import TableConstraints

_LEAST_RUNS = 2
# The fewest settings from whose single runs a surface is fitted.
_LEAST_GRID = 8


class TableStudy:
    """`table` is as the reader gives it, and `by` has its label columns. `Study.add` would refuse empty cells."""

    def __init__(
        self,
        table: pd.DataFrame,
        attributes: dict[str, Any],
        limits: TableConstraints,
        by: list[str],
        settings: dict[str, Any],
    ) -> None:
        if "alternative" not in table:
            raise ValueError(
                f"There is no column 'alternative'; name the column of labels with --by, or give a file for each "
                f"alternative.\nThe columns are {listing(table.columns, 30)}."
            )
        self.paired_by: list[str] = table.attrs.get("paired_by", [])
        self.folds: int | None = table.attrs.get("folds")
        self._attributes, self._limits, statistics = dict(attributes), limits, table.attrs.pop("statistics")
        named = (statistics[name].outputs if name in statistics else [name] for name in (*attributes, *limits.outputs))
        self._measured = [name for name in dict.fromkeys(name for each in named for name in each) if name not in by]
        # If the reader has kept the rows of each block: by attribute that is a rate, the column of its runs.
        self._out_of: dict[str, str] | None = table.attrs.get("out_of")
        self._settings: dict[str, Any] = settings
        self._by, self._is_grid = by, False
        self._counted_gaps = table.attrs.pop("gaps", [])
        self._table = self._comparable(table)
        for name in attributes.keys() & by:
            values = self._table.groupby("alternative", observed=True)[name].first().to_dict()
            self._attributes[name] = replace(as_attribute(attributes[name]), known=values)
        # Naming a parameter in a limit must not change the belief.
        self._settings["belief"] = Paired(self.folds) if self.paired_by else None if self._is_grid else Pooled()
        self.study = self._filled(in_blocks=self._out_of is not None)
        self._warn_of_failed_rows(table.attrs.get("failed_rows"))
        self._replies: list[Path] = []
        if self.paired_by and (snapshot := decision_of(self.study.provisional_result()).snapshot).progress.unassessed:
            fix = f"Add runs that share a value of {listing(self.paired_by)}, or compare fewer by --where."
            raise ValueError(why_unlinked(snapshot.belief, snapshot.data, fix))

    @property
    def are_blocks_past(self) -> bool:
        """Whether they are stretches of time or batches of uneven size, to which no run can be added."""
        return self._out_of is not None or any(names_time(name, of_calendar=True) for name in self.paired_by)

    def take_replies(self, paths: list[Path]) -> Panel:
        self._replies = paths
        return self.study.take_replies(paths)

    def next_trials(self, count: int) -> list[dict[str, Any]]:
        if self.folds:
            raise UsageError(
                "More folds of the same data settle little, so --next does not apply to a cross-validation."
            )
        table, study = self._table, self.study
        separate = table.attrs["layout"] == "measurements" and len(self._measured) > 1 and not self.are_blocks_past
        if self.are_blocks_past and not study.problem.blocks:
            study = self._filled(in_blocks=True)
        elif separate:
            study = self._empty(separate=True, crn=bool(self.paired_by))
            runs = table[["alternative", *self._measured, *["replication"] * bool(self.paired_by)]]
            study.add(runs.dropna(how="all", subset=self._measured))
        if self._replies and study is not self.study:
            study.take_replies(self._replies)
        trials = study.ask_batch(count)
        block = {"block": trials[0].block if self._has_numbered_blocks() else "new"} if self.are_blocks_past else {}
        return [
            {"alternative": trial.alternative} | ({"attribute": trial.attributes[0]} if separate else {}) | block
            for trial in trials
        ]

    def _has_numbered_blocks(self) -> bool:
        name, *others = self.paired_by
        return not others and bool((self._table[name].astype(str) == self._table["replication"].astype(str)).all())

    def _warn_of_failed_rows(self, failed: Any) -> None:
        """Only if they look better than the others. A timeout that counts as the limit is as it should be."""
        problem = self.study.problem
        for quantity in problem.quantities if failed else ():
            name, j = quantity.statistic.name, quantity.attribute
            if j is not None and failed.excess.get(name, 0) * problem.attributes.base_scale.slope[j] > 0:
                return warnings.warn(
                    f"The {counted(failed.rows, 'row')} with a {failed.column!r} such as {failed.word!r} look better "
                    f"in {name!r} than the rest. If those runs failed, empty their cells and say what they count as "
                    "with --if-empty.",
                    stacklevel=1,
                )

    def _comparable(self, table: pd.DataFrame) -> pd.DataFrame:
        """Without the alternatives that lack some attribute altogether."""
        alternative, labels = table["alternative"].factorize()
        runs = table["n"].to_numpy() if table.attrs["layout"] == "summaries" else 1
        behind = (table[name].notna().to_numpy() * runs * self._runs_behind(table, name) for name in self._measured)
        counts = np.array([np.bincount(alternative, each) for each in behind])
        kept = counts.min(axis=0) > 0
        for name, column in zip(self._measured, counts, strict=True):
            if lacking := labels[column == 0].tolist():
                fault = f"There is no value of {name!r} for {listing(lacking)}"
                if not kept.any():
                    raise ValueError(f"{fault}; add a run, or delete those rows.")
                warnings.warn(f"{fault}, left out of the comparison.", stacklevel=1)
        self._is_grid = not self.paired_by and np.median(counts[:, kept]) < _LEAST_RUNS and self._spans_a_grid(table)
        for name, column in zip(self._measured, counts, strict=True):
            if column[kept].max() < _LEAST_RUNS and not self._is_grid:
                raise ValueError(
                    f"No alternative has two values of {name!r}, so its noise cannot be judged. {_why(table)}"
                )
        if kept.sum() == 1 < len(kept):
            warnings.warn("That leaves only one alternative, and so nothing to choose.", stacklevel=1)
        self._labels, self._fewest = labels[kept].tolist(), int(counts[:, kept].min())
        self._alternative: Ints = (np.cumsum(kept) - 1)[alternative[kept[alternative]]]
        return table if kept.all() else table[kept[alternative]]

    def _runs_behind(self, table: pd.DataFrame, name: str) -> Floats:
        """By row, those of which its value is the rate, or else 1."""
        column = (self._out_of or {}).get(name)
        return np.ones(len(table)) if column is None else np.fmax(table[column].to_numpy(float), 1.0)

    def _spans_a_grid(self, table: pd.DataFrame) -> bool:
        """Whether the labels are settings, so that neighbours can show the noise where runs were not repeated."""
        if not self._by or table.attrs["layout"] != "runs" or {"copied_seed", "may_be_means"} & table.attrs.keys():
            return False
        points = _as_parameters(table.drop_duplicates("alternative")[self._by])
        is_numeric = [points[name].map(lambda cell: not isinstance(cell, str)).all() for name in self._by]
        return len(points) >= _LEAST_GRID and any(is_numeric) and not any(map(names_rows, self._by))

    def _empty(self, **more: Any) -> InternalStudy:
        # A first stage is run in the file's order, so the table must complete it and leave the rest to the policy.
        initial = min(self._fewest, _LEAST_RUNS)
        alternatives: Any = self._labels
        if names := self._by if self._is_grid else self._limits.parameters:
            first = self._table.drop_duplicates("alternative").set_index("alternative", drop=False)
            alternatives = _as_parameters(first.loc[self._labels, names])
        return InternalStudy(alternatives, self._attributes, initial=initial, **self._settings, **more)

    def _filled(self, *, in_blocks: bool) -> InternalStudy:
        table, study = self._table, self._empty(blocks=in_blocks, crn=bool(self.paired_by) and not in_blocks)
        self._columns = list(study.problem.columns.names)
        raw, items = self._values()
        if table.attrs["layout"] == "summaries":
            used = ["alternative", "n", *self._measured, *(f"{name}_sd" for name in self._measured)]
            study.add_summary(table[used].dropna(how="all", subset=self._measured))
            study.note_table(self._facts(None))
            return study
        void = table[self._measured].isna().to_numpy().all(axis=1)
        rows = ~void if void.any() else slice(None)
        replication = table["replication"].to_numpy()[rows] if self.paired_by else None
        by_trial = dict(zip((np.cumsum(~void) - 1)[list(items)].tolist(), items.values(), strict=True)) if items else {}
        if in_blocks:
            counts = np.column_stack([self._runs_behind(table, name)[rows] for name in self._columns])
            block = table["replication"].to_numpy()[rows]
            study.add_blocks(self._alternative[rows], raw[rows], block, by_trial, counts if self._out_of else None)
        else:
            study.add_runs(self._alternative[rows], raw[rows], replication, by_trial)
        is_one_file = "file" not in table and table.attrs["layout"] == "runs"
        study.note_table(self._facts(table.index.to_numpy()[rows] if is_one_file else None))
        return study

    def _facts(self, rows: Ints | None) -> Table:
        facts, (empty, cells) = self._table.attrs, self._gaps()
        said = (suspect.fact, *suspect.advice) if (suspect := facts.get("suspect")) else ()
        counts_rows = "rows" in facts and "gathered" not in facts
        runs = np.array([facts["rows"][label] for label in self._labels]) if counts_rows else None
        return Table(rows, empty, cells, "suspect" in facts, said, runs)

    def _gaps(self) -> Ints:
        """The empty cells and all cells, each by (alternative, column). Both are 0 where none is empty."""
        gaps = np.zeros((2, len(self._labels), len(self._columns)), dtype=np.int64)
        positions = {label: i for i, label in enumerate(self._labels)} if self._counted_gaps else {}
        for name, label, *counts in self._counted_gaps:
            if label in positions and name in self._columns:
                gaps[:, positions[label], self._columns.index(name)] += counts
        return gaps

    def _values(self) -> tuple[Floats, dict[int, RunItems]]:
        """By (row, column of the log), and by row those that are many."""
        table, names, items = self._table, self._columns, dict[int, RunItems]()
        raw = np.full((len(table), len(names)), np.nan)
        for j, name in enumerate(names):
            if name in self._measured and table[name].dtype == object:
                for row in np.flatnonzero(table[name].notna()).tolist():
                    raw[row, j] = items.setdefault(row, {})[j] = Items.of(name, table[name].iloc[row])
            elif name in self._measured:
                raw[:, j] = table[name]
        if (huge := np.abs(raw) > MAX_MAGNITUDE).any():
            row, column = np.argwhere(huge)[0]
            place = f"Row {table.index[row]}, column {names[column]!r}"
            raise ValueError(f"{place}: {raw[row, column]:g} is beyond {MAX_MAGNITUDE:g}; use a larger unit.")
        return raw, items


def _as_parameters(cells: pd.DataFrame) -> pd.DataFrame:
    numbers = cells.astype(object).apply(pd.to_numeric, errors="coerce")
    return numbers.astype(object).where(numbers.notna(), cells.astype(object))


def _why(table: pd.DataFrame) -> str:
    """The likeliest cause of a single run of each alternative."""
    if seed := table.attrs.get("copied_seed"):
        return f"Its rows have the same {seed!r} and values, so they are copies of one run; give each its own seed."
    if means := table.attrs.get("may_be_means"):
        return f"{means[0].upper()}{means[1:]}."
    return (
        "Repeat some runs, or check that --by names the alternatives and not the runs. "
        "If the rows are means, they need a count and a standard deviation or a standard error; see --help. "
        "The half-width of an interval is neither."
    )
