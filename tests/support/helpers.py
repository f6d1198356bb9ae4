"""Small studies for the tests."""

import numpy as np
import pandas as pd

import bayes_rs as brs

IDENTITY = brs.Attribute(worst=0, best=1)
NAMES = "abcdefgh"


def identity(size):
    return dict.fromkeys(NAMES[:size], IDENTITY)


def table(samples, **more):
    """From one array of (observation, attribute) for each alternative."""
    samples = [np.reshape(sample, (len(sample), -1)) for sample in samples]
    frame = pd.DataFrame(np.concatenate(samples), columns=list(NAMES[: samples[0].shape[1]]))
    alternative = np.repeat(np.arange(len(samples)), [len(sample) for sample in samples])
    return frame.assign(alternative=alternative, replication=np.concatenate([range(len(s)) for s in samples]), **more)


def study_of(samples, preferences=None, **options):
    data = table(samples)
    study = brs.Study(range(len(samples)), identity(data.shape[1] - 2), preferences, **{"seed": 0, **options})
    study.add(data)
    return study


def with_moments(mean, sd, count=6):
    """Observations of one attribute with exactly this sample mean and sd."""
    values = np.arange(count) - (count - 1) / 2
    return mean + sd * values / values.std(ddof=1)


def normal_simulator(means, sd=1.0):
    means = np.reshape(means, (len(means), -1))

    def simulate(trial):
        values = means[trial.alternative] + sd * trial.rng.standard_normal(means.shape[1])
        return dict(zip(NAMES, values, strict=False))

    return simulate


def random_samples(seed, alternatives=5, attributes=2, counts=(5, 12)):
    rng = np.random.default_rng(seed)
    mixing = np.eye(attributes) + 0.5 * rng.standard_normal((attributes, attributes))
    return [
        0.5 * rng.standard_normal(attributes) + rng.standard_normal((rng.integers(*counts), attributes)) @ mixing
        for _ in range(alternatives)
    ]
