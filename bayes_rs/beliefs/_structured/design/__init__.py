"""From one attribute's runs to each alternative's average and the errors of those, whatever the prior on the means.

The `noise` is judged beside that of the `rivals`, and the runs are reduced to `averages`, through the `seed_covariance`
if there are `shared_seeds`, and through the `favour` if there are `blocks`. `reduction` takes these steps in turn.
"""

from .averages import Averages, Reduction
from .noise import Foretold, Noise
from .reduction import reduce_runs

__all__ = ["Averages", "Foretold", "Noise", "Reduction", "reduce_runs"]
