"""From a posterior to the ranges and the weights that go with it."""

from collections.abc import Sequence

import numpy as np

from .._decision import RESULT_REACH, Errors, Estimate, scale_of
from .._problem import Problem, Scale
from .._record import Answer
from .._util import Floats
from ..beliefs import Posterior
from ..preferences import Preferences, Weights


class Weighing:
    """For given preferences and answers. It holds nothing of a study that changes, so a result may keep it."""

    def __init__(self, problem: Problem, preferences: Preferences, answers: Sequence[Answer], seed: list[int]) -> None:
        self._problem, self._preferences, self._seed, self.answers = problem, preferences, seed, tuple(answers)
        self.differences = np.reshape(list(map(_difference, answers)), (-1, problem.shape[1]))
        priced = preferences.priced_attributes()
        # The attributes whose worth depends on their range.
        self.free = np.array([name not in priced for name in problem.names])
        self.follows_ranges = preferences.depends_on_ranges or bool(answers)
        self._weights: dict[bytes | None, Weights] = {}

    def __call__(self, posterior: Posterior, reach: float = RESULT_REACH) -> Estimate:
        scale = self.scale(posterior, reach)
        return Estimate(posterior, scale, self.weights_at(scale))

    def scale(self, posterior: Posterior, reach: float) -> Scale:
        errors = Errors(posterior.mu_sd, posterior.n, *posterior.covariance_of_means(), self.free, reach)
        return scale_of(self._problem, posterior.mu, posterior.sigma, errors)

    def weights_at(self, scale: Scale) -> Weights:
        key = scale.slope.tobytes() if self.follows_ranges else None
        if (weights := self._weights.get(key)) is None:
            attributes, rng = self._problem.attributes.pinned(scale), np.random.default_rng(self._seed)
            if self.answers:
                weights = self._preferences.represent_posterior(attributes, self.differences * scale.slope, rng)
            else:
                weights = self._preferences.represent_prior(attributes, rng)
            self._weights = dict([*self._weights.items()][-2:]) | {key: weights}
        return weights


def _difference(answer: Answer) -> Floats:
    """The chosen side less the other, without rounding error, since even a tiny difference counts as an answer."""
    difference = answer.values[0] - answer.values[1]
    return np.where(np.abs(difference) > 1e-14 * np.abs(answer.values[0]), difference, 0.0)
