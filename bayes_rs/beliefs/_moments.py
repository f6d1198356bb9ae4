"""Plain averages and sums of squares of the observations."""

import numpy as np

from .._problem import Data
from .._util import Floats, Ints


def measured(data: Data, j: int) -> tuple[Ints, Floats]:
    """The alternatives and values of the runs that measured attribute `j`."""
    value = np.ascontiguousarray(data.value[:, j])
    return (data.alternative, value) if (seen := ~np.isnan(value)).all() else (data.alternative[seen], value[seen])


def group_moments(alternative: Ints, value: Floats, size: int) -> tuple[Ints, Floats, Floats]:
    """Each alternative's count, mean and sum of squared residuals, which is exactly 0 if its values agree."""
    n, anchor = np.bincount(alternative, minlength=size), np.zeros(size)
    anchor[alternative] = value
    offsets = value - anchor[alternative]
    shift = np.bincount(alternative, offsets, size) / np.maximum(n, 1)
    return n, anchor + shift, np.bincount(alternative, (offsets - shift[alternative]) ** 2, size).astype(float)


def observed_means(data: Data) -> Floats:
    """The plain average of the runs by (alternative, attribute), NaN where there are none."""
    count, size = data.problem.shape
    if data.counts is not None:
        counts = ~np.isnan(data.value) * data.counts[:, :size]
        totals, n = (
            np.column_stack([np.bincount(data.alternative, column, count) for column in each.T])
            for each in (counts * np.nan_to_num(data.value), counts)
        )
        return totals / np.where(n > 0, n, np.nan)
    moments = [group_moments(*measured(data, j), count) for j in range(size)]
    return np.column_stack([np.where(n > 0, mean, np.nan) for n, mean, _ in moments])
