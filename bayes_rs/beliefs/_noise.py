"""The noise to assume where an alternative's own observations do not show it."""

import numpy as np

from .._util import Floats, kernel

# A Student-t needs more than two degrees of freedom to have a variance.
MIN_DEGREES_OF_FREEDOM = 3.0
ZERO_AND_ONE = np.array([[0.0], [1.0]])


def pooled_noise(squares: Floats, freedom: Floats, value: Floats, outcomes: Floats = ZERO_AND_ONE) -> Floats:
    """By attribute, the variance pooled over the alternatives, and the least sum of squares to believe.

    `squares` and `freedom` are the sums of squared residuals and their degrees of freedom, by (alternative,
    attribute). The pooled variance is infinite while nothing has been replicated. An attribute counts as noiseless
    only if it varies within no alternative and is not a 0/1 outcome.
    """
    total = np.maximum(freedom, 0).sum(axis=0)
    pooled = np.divide(squares.sum(axis=0), total, out=np.full(len(total), np.inf), where=total > 0)
    coin = coin_variance(value, outcomes)
    return np.stack([pooled, np.where(coin > 0, coin, pooled)])


def coin_variance(value: Floats, outcomes: Floats = ZERO_AND_ONE) -> Floats:
    """By attribute: the variance of a fair coin if every value is one of its two `outcomes`, else 0."""
    zero, one = np.broadcast_to(outcomes, (2, value.shape[1]))

    def binary(values: Floats, j: int) -> bool:
        return bool(((values == zero[j]) | (values == one[j]) | np.isnan(values)).all())

    # The first rows settle it for most attributes, without a pass over a long log.
    coins = [binary(column[:100], j) and binary(column, j) for j, column in enumerate(value.T)]
    return np.where(coins, (one - zero) ** 2 / 4, 0.0)


@kernel
def with_borrowed_noise(squares: float, freedom: float, pooled: float, least: float) -> tuple[float, float]:
    """A sum of squares and its degrees of freedom, topped up if there is no spread or too few observations."""
    lent = max(MIN_DEGREES_OF_FREEDOM - freedom, 0.0)
    borrowed = lent * pooled if lent else 0.0
    return squares + borrowed if squares else max(borrowed, least), freedom + lent
