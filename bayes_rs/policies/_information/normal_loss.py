"""The standard normal loss function f(-z) = E[max(Z - z, 0)], far into its tail."""

import math

from ..._util import kernel

PEAK = 1 / math.sqrt(2 * math.pi)
# Beyond this the closed form underflows, and the series is exact to rounding.
_TAIL = 30.0


@kernel
def scaled_loss(z: float, nearest: float) -> float:
    """f(-z) exp(nearest² / 2) for z >= nearest >= 0, which stays in range however large both are."""
    if z < _TAIL:
        loss = PEAK * math.exp(-z * z / 2) - z * math.erfc(z / math.sqrt(2)) / 2
        return loss * math.exp(nearest * nearest / 2)
    t = 1 / (z * z)
    series = t * (1 - 3 * t * (1 - 5 * t * (1 - 7 * t * (1 - 9 * t))))
    return PEAK * series * math.exp((nearest - z) * (nearest + z) / 2)


@kernel
def log_loss(z: float) -> float:
    """log f(-z) for z >= 0."""
    return math.log(scaled_loss(z, z)) - z * z / 2 if z < 1e100 else -math.inf
