"""The record as DataFrames, and users' DataFrames as observations."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from .._problem import MAX_MAGNITUDE, TABLE_COLUMNS, Items, Problem, RunItems, is_many, rank_within
from .._record import STAND_IN, Record, Rows
from .._util import Bools, Floats, Ints, listing

if TYPE_CHECKING:
    import pandas as pd

_MAX_REPLICATION = 2**31 - 1


def observations_frame(record: Record, seed: int, *, costs: bool = False) -> pd.DataFrame:
    problem, rows = record.problem, record.log.rows()
    at = {"at": rows.at} if problem.points else {}
    row_of = {id: row for row, id in enumerate(rows.trial.tolist())} if record.items else {}
    values: dict[str, Any] = {problem.columns.names[j]: rows.raw[:, j] for j in problem.columns.measured_at}
    for id, items in record.items.items():
        for j, each in items.items():
            cells = values[problem.columns.names[j]] = np.asarray(values[problem.columns.names[j]], dtype=object)
            if id in row_of:
                cells[row_of[id]] = each.values.copy() if each.count == len(each.values) else each
    paid = {"run_cost": record.log.cost[: record.log.size]} if costs and "run_cost" not in values else {}
    columns = _instances(problem, seed, rows.replication) | _blocks(record, rows.trial) | at | values
    columns |= _sums(record, rows) | paid
    frame = _frame(problem, *rows[:3], _parameters(problem, rows.arm, columns) | columns)
    return frame[rows.trial > STAND_IN].reset_index(drop=True) if record.summaries else frame


def failures_frame(record: Record, seed: int) -> pd.DataFrame:
    trial, arm, replication = np.array([failure[:3] for failure in record.failures], dtype=np.int64).reshape(-1, 3).T
    kinds = {dim: labels[arm % len(labels)] for dim, labels in list(record.problem.arm_coords.items())[1:]}
    kinds = _instances(record.problem, seed, replication) | _blocks(record, trial) | kinds
    kinds |= {"reason": [failure.reason for failure in record.failures]}
    return _frame(record.problem, trial, arm, replication, _parameters(record.problem, arm, kinds) | kinds)


def answers_frame(record: Record) -> pd.DataFrame:
    import pandas as pd

    problem, answers = record.problem, record.answers
    index = pd.MultiIndex.from_product([record.answer_numbers(), ["preferred", "over"]], names=["answer", "side"])
    labels = [None if i is None else problem.labels[i] for answer in answers for i in answer.alternatives]
    shown = np.reshape([answer.values for answer in answers], (-1, len(problem.names)))
    frame = pd.DataFrame(problem.attributes.in_own_units(shown), index, list(problem.names))
    frame.insert(0, "alternative", pd.Series(labels, index, dtype=object))
    return frame


def _parameters(problem: Problem, arm: Ints, taken: Collection[str]) -> dict[str, Any]:
    """The labels of a search say nothing, so its tables show the parameters too."""
    import pandas as pd

    if problem.space is None:
        return {}
    free = (name for name in problem.parameters if name not in (*taken, *TABLE_COLUMNS))
    return {name: pd.Series(problem.parameters[name]).take(arm // problem.trial_kinds).array for name in free}


def _instances(problem: Problem, seed: int, replication: Ints) -> dict[str, Any]:
    import pandas as pd

    return {"instance": pd.Index(problem.arms.instance_order(seed)).take(replication)} if problem.instances else {}


def _blocks(record: Record, trial: Ints) -> dict[str, Any]:
    import pandas as pd

    return {"block": pd.Index(record.blocks.labels).take(record.blocks.of(trial))} if record.problem.blocks else {}


def _sums(record: Record, rows: Rows) -> dict[str, Any]:
    """The further columns of `add_summary`, if some observations are summaries. A single run has no sd."""
    if record.runs == record.log.size:
        return {}
    columns, n, none = record.problem.columns, record.runs_of(rows.trial), np.zeros(rows.raw.shape[1])
    sds = np.array([record.sums[id].sds if id in record.sums else none for id in rows.trial.tolist()])
    sds[(n == 1)[:, None] | np.isnan(rows.raw)] = np.nan
    return {"n": n} | {f"{columns.names[j]}_sd": sds[:, j] for j in columns.measured_at}


def _frame(problem: Problem, trial: Ints, arm: Ints, replication: Ints, more: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    labels = pd.Index(problem.labels).take(arm // problem.trial_kinds)
    return pd.DataFrame({"trial": trial, "alternative": labels, "replication": replication, **more}, copy=True)


def rows_from_frame(table: pd.DataFrame, record: Record, seed: int) -> tuple[Rows, dict[int, RunItems]]:
    """The observations in `table`, checked and numbered to follow those of `record`, and by trial their many values.

    A failed one is all NaN.
    """
    problem = record.problem
    names = _check_columns(table, problem)
    alternative = alternatives_in(table, problem)
    raw = np.full((len(table), len(problem.columns.names)), np.nan)
    many: dict[int, dict[int, Items]] = {}
    for name in names:
        j = problem.columns.names.index(name)
        means, many[j] = _items_in(table, name)
        raw[:, j] = numbers_in(means, name, allow_empty=problem.separate or not np.isnan(problem.arms.if_failed[j]))
    if not problem.separate:
        raw = np.where(np.isnan(raw) & ~np.isnan(raw).all(axis=1, keepdims=True), problem.arms.if_failed, raw)
    source, kind, at = np.arange(len(table)), np.zeros(len(table), dtype=np.int64), np.full(len(table), np.nan)
    if problem.points:
        at = numbers_in(table, "at")
        kind = np.searchsorted((np.array(problem.points[1:]) + problem.points[:-1]) / 2, at)
    if problem.separate:
        refuse_rows(table, np.isnan(raw).all(axis=1), names[0], "a value for at least one attribute")
        source, kind = np.nonzero(~np.isnan(raw[:, problem.columns.measured_at]))
        raw = np.where(
            np.arange(raw.shape[1]) == np.array(problem.columns.measured_at)[kind, None], raw[source], np.nan
        )
    arm = alternative[source] * problem.trial_kinds + kind
    if problem.instances:
        positions = {str(instance): i for i, instance in enumerate(problem.arms.instance_order(seed))}
        # `read_table` gives a column of numbers as floats.
        cells = (int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in table["instance"])
        found = np.array([positions.get(str(cell), -1) for cell in cells], dtype=np.int64)
        refuse_rows(table, found < 0, "instance", "one of the study's instances")
        replication = found[source]
    elif "replication" in table:
        given = numbers_in(table, "replication")
        refuse_rows(table, (given < 0) | (given > _MAX_REPLICATION) | (given % 1 != 0), "replication", "a count from 0")
        replication = given.astype(np.int64)[source]
    else:
        replication = record.next_replication[arm] + rank_within(arm)
    if problem.crn:
        _check_seeds_unused(record, arm, replication, seed)
    rows = Rows(record.next_id + np.arange(len(arm)), arm, replication, at[source], raw)
    if len(arm) and (replication < record.next_replication[arm]).all() and _runs(rows) <= _runs(record.log.rows()):
        warnings.warn(
            "The study already holds every row of this table, with the same replication and values. "
            "Counting runs twice overstates the confidence.",
            stacklevel=3,
        )
    items: dict[int, RunItems] = {}
    for j, by_row in many.items():
        for row in np.flatnonzero(np.isin(source, list(by_row)) & ~np.isnan(raw[:, j])).tolist() if by_row else ():
            items.setdefault(record.next_id + row, {})[j] = by_row[source[row]]
    return rows, items


def unused_columns(table: pd.DataFrame, problem: Problem) -> list[Any]:
    """Those that say more than which run a row is, or what the study knows of its alternative anyway."""
    used = {*TABLE_COLUMNS, "instance", "seed", "file", *problem.columns.names, *problem.parameters}
    used |= {*table.attrs.get("named", ()), *table.attrs.get("paired_by", ()), *["block"] * problem.blocks}
    return [name for name in dict.fromkeys(table.columns) if name not in used]


def _items_in(table: pd.DataFrame, column: str) -> tuple[pd.DataFrame, dict[int, Items]]:
    """The column with their means in place of the entries that are many values, and those entries by position."""
    entries, found = table[column].tolist() if table[column].dtype == object else [], {}
    for row, entry in enumerate(entries):
        if is_many(entry):
            try:
                found[row] = Items.of(column, entry)
            except (ValueError, TypeError) as error:
                raise ValueError(f"Row {table.index.tolist()[row]!r}: {error} Nothing was added.") from None
            entries[row] = float(found[row])
    return (table[[column]].assign(**{column: entries}) if found else table), found


def alternatives_in(table: pd.DataFrame, problem: Problem) -> Ints:
    codes, labels = table["alternative"].factorize()
    refuse_rows(table, codes < 0, "alternative", "a label")
    return np.array([problem.position(label) for label in labels], dtype=np.int64)[codes]


def _runs(rows: Rows) -> set[bytes]:
    return {run.tobytes() for run in np.nan_to_num(np.column_stack(rows[1:]))}


def _check_columns(table: pd.DataFrame, problem: Problem) -> list[str]:
    """The attributes that `table` has."""
    if not hasattr(table, "columns"):
        raise TypeError(f"add takes a pandas DataFrame, not a {type(table).__name__}.")
    names = [name for name in problem.columns.measured if name in table]
    wanted = [
        "alternative",
        *(names if problem.separate and names else problem.columns.measured),
        *["at"] * bool(problem.points),
        *["instance"] * bool(problem.instances),
        *["block"] * problem.blocks,
    ]
    if missing := [column for column in wanted if column not in table]:
        raise ValueError(f"The table lacks the column {listing(missing)}; it has {listing(table.columns)}.")
    has_sums = problem.blocks and "n" in table and any(f"{name}_sd" in table for name in names)
    if has_sums or table.attrs.get("layout") == "summaries":
        raise ValueError("The rows of this table are means of several runs; give it to add_summary.")
    plain = {problem.columns.names[each.column] for each in problem.quantities if not each.is_log}
    if geometric := [name for name in table.attrs.get("geometric_means", ()) if name in plain]:
        raise ValueError(
            f"The table has geometric means of {geometric[0]!r}, but the study or a limit needs its values as they "
            f"were. Read it with attributes='mean({geometric[0]})', which keeps the rows of each block."
        )
    if problem.crn and not problem.instances and "replication" not in table:
        raise ValueError("With crn=True the table needs a 'replication' column, which says what runs shared a seed.")
    if repeated := [column for column in (*wanted, "replication") if list(table.columns).count(column) > 1]:
        raise ValueError(f"The table has the column {listing(repeated)} more than once; keep one.")
    return names


def numbers_in(table: pd.DataFrame, column: str, *, allow_empty: bool = False) -> Floats:
    import pandas as pd

    entries = table[column]
    if entries.dtype.kind not in "biuf":
        entries = entries.astype(object)
        entries = pd.to_numeric(
            entries.mask(entries.map(lambda entry: isinstance(entry, str | complex))), errors="coerce"
        )
    values = entries.to_numpy(dtype=float, na_value=np.nan)
    bad = ~(np.abs(values) <= MAX_MAGNITUDE)
    refuse_rows(table, bad & table[column].notna().to_numpy() if allow_empty else bad, column, "a finite number")
    return values


def refuse_rows(table: pd.DataFrame, bad: Bools, column: str, wanted: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        (name,), (value,) = table.index[row : row + 1].tolist(), table[column].iloc[row : row + 1].tolist()
        more = f" ({bad.sum():,} such rows)" if bad.sum() > 1 else ""
        raise ValueError(f"Row {name!r} has {value!r} for {column!r} and needs {wanted}{more}. Nothing was added.")


def _check_seeds_unused(record: Record, arm: Ints, replication: Ints, study_seed: int) -> None:
    known = record.outcomes.rows()
    out = np.array([open_trial[:2] for open_trial in record.open_trials.values()], dtype=np.int64).reshape(-1, 2)
    pairs = np.concatenate([np.column_stack([known.arm, known.replication]), out, np.column_stack([arm, replication])])
    distinct, counts = np.unique(pairs, axis=0, return_counts=True)
    if (counts > 1).any():
        twice, seed = distinct[counts.argmax()]
        if record.problem.instances:
            trial = record.problem.arms.trial(study_seed, 0, int(twice), int(seed))
            raise ValueError(f"{trial.alternative!r} would meet the instance {trial.instance!r} twice; drop one row.")
        raise ValueError(
            f"Replication {seed} of {record.problem.labels[twice // record.problem.trial_kinds]!r} appears twice. "
            "With crn=True that is the same run; drop it, or number it anew."
        )
