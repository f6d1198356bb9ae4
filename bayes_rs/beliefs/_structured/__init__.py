"""Beliefs under which alternatives learn from each other: `Pooled` and `GaussianProcess`.

Both fit in two steps. First the noise is judged from the scatter of each alternative's runs about their own
average (`noise`, and `shared_noise` for shared seeds). Then the averages meet a prior on the means, which is a
`population`, about a smooth `process` if the alternatives have parameters. The posterior is `joint` for up to a few
hundred alternatives, and `large` has its counterpart for more.
"""

from .beliefs import GaussianProcess, Pooled, suits_a_process
from .fit import check_size, fit_joint
from .joint import Joint
from .large import LowRank, WorkingSet, next_checkpoint

__all__ = [
    "GaussianProcess",
    "Joint",
    "LowRank",
    "Pooled",
    "WorkingSet",
    "check_size",
    "fit_joint",
    "next_checkpoint",
    "suits_a_process",
]
