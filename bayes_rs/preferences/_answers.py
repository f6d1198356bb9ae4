"""What the decision-maker's comparisons say about the weights."""

from collections.abc import Callable

import numpy as np

from .._util import Floats, systematic

# The decision-maker judges a difference in utility with this standard deviation, as a share of all that the two
# sides gain and lose against each other, so that the width of a range does not blur an answer...
NOISE = 0.05
# ...and now and then names the other alternative whatever the difference.
LAPSE = 0.01

# Stated weights are taken in as comparisons that bound each one's ratio to the largest. These factors on both sides
# of the ratio fix it, and outweigh the chance of a lapse.
_BRACKETS = np.array([1.03, 1.3, 3.0])
# Further bounds, the same for any ratio. They draw a prior that excludes the ratio to its nearest edge.
_LADDER = np.array([0.03, 0.1, 0.3, 1.2, 4.0])
# In place of brackets, which a weight of zero cannot have.
_NEGLIGIBLE = np.array([0.003, 0.01])

_MOVES = 12
_MOST_MOVES = 40


def log_likelihood(points: Floats, margins: Floats) -> Floats:
    """Of all answers, for each weight vector. A margin is the chosen side's utilities less the other's."""
    from scipy.special import ndtr

    at_stake = np.abs(points) @ np.abs(margins).T
    advantage = points @ margins.T / np.where(at_stake > 0, at_stake, 1)
    return np.log(LAPSE + (1 - 2 * LAPSE) * ndtr(advantage / NOISE)).sum(axis=1)


def implied_comparisons(weights: Floats) -> Floats:
    """Answers that only someone with nearly these weights would give.

    They are utilities by (answer; preferred side or other; attribute). Each side is good in one attribute alone.
    """
    axes, top, answers = np.eye(len(weights)), int(weights.argmax()), []
    for j in np.flatnonzero(np.arange(len(weights)) != top):
        ratio = weights[j] / weights[top]
        above = ratio * _BRACKETS if ratio else _NEGLIGIBLE
        below = ratio / _BRACKETS if ratio else []
        # The ladder starts a step beyond the brackets.
        answers += [(axes[top] * bound, axes[j]) for bound in (*above, *_LADDER[1.5 * above[-1] < _LADDER])]
        answers += [(axes[j], axes[top] * bound) for bound in (*below, *_LADDER[ratio / 1.5 / _BRACKETS[-1] > _LADDER])]
    sides = np.reshape(answers, (-1, 2, len(weights)))
    return sides / sides.max(axis=(1, 2), keepdims=True, initial=0)


def relative(logarithms: Floats) -> Floats:
    """Exponentials scaled so that the largest is 1."""
    return np.exp(logarithms - logarithms.max())


def temper(
    particles: Floats,
    evaluate: Callable[[Floats], tuple[Floats, Floats]],
    count: int,
    rng: np.random.Generator,
    movable: Floats | None = None,
) -> Floats:
    """From draws of a prior to `count` of the posterior. `evaluate` gives log prior and log likelihood.

    Sequential Monte Carlo: the likelihood comes in by steps that keep half the sample effective, and
    after each step Metropolis moves part the copies that resampling made. A move follows the difference
    of two particles, so it fits any scale and stays on the flat that equalities leave. Coordinates where
    `movable` is 0 are left to resampling.
    """
    movable = np.ones(particles.shape[1]) if movable is None else movable
    (density, scores), power, dimension = evaluate(particles), 0.0, int(movable.sum())
    while power < 1:
        step = 1 - power
        while (mass := relative(step * scores)).sum() ** 2 < len(mass) / 2 * (mass @ mass):
            step *= 0.7
        power = 1.0 if step == 1 - power else power + step
        kept = rng.permutation(systematic(mass, count, rng))
        particles, density, scores = particles[kept], density[kept], scores[kept]
        for _ in range(min(_MOVES + 2 * dimension, _MOST_MOVES) if dimension else 0):
            # Some moves are short, since differences between separate modes overshoot.
            reach = np.exp(rng.uniform(-2.5, 0.6, (count, 1))) / np.sqrt(dimension)
            with np.errstate(all="ignore"):  # What is not finite is refused.
                difference = particles[rng.permutation(count)] - particles[rng.permutation(count)]
                proposed = particles + reach * movable * difference
                new_density, new = evaluate(proposed)
                accepted = density - new_density + power * (scores - new) < rng.exponential(size=count)
            accepted &= np.isfinite(new_density)
            particles[accepted], density[accepted] = proposed[accepted], new_density[accepted]
            scores[accepted] = new[accepted]
    return particles
