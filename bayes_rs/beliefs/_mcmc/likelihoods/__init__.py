"""What `Hierarchical` needs to know of each likelihood besides its model, which is in `models.py`."""

from .steps import bernoulli_step, normal_step, student_t_step
from .table import LIKELIHOODS

__all__ = ["LIKELIHOODS", "bernoulli_step", "normal_step", "student_t_step"]
