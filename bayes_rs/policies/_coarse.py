"""A long plan in a few large steps, for runs that are only imagined."""

import math

import numpy as np

from .._util import Ints, apportioned, overrides
from ._base import Policy, checked_plan
from ._information import KnowledgeGradient, joint_plan_in_steps
from ._view import View

# The choices that make up a plan. Where each is quick, there may be as many as there are arms.
_STEPS = 12


def plan_coarsely(policy: Policy, view: View, length: int) -> Ints:
    """By (alternative, kind of trial), about its part of the next `length` trials. They join the view's `pending`."""
    hooks, before = (KnowledgeGradient.scores, KnowledgeGradient.plan_next_trials), view.pending

    def hand_out(counts: Ints) -> None:
        view.issued, view.pending = view.issued + counts, view.pending + counts

    if isinstance(policy, KnowledgeGradient) and not any(overrides(policy, each) for each in hooks):
        hand_out(joint_plan_in_steps(view, length, _STEPS))
    stride = math.ceil(length / max(_STEPS, view.issued.size))
    while left := length - int((view.pending - before).sum()):
        arms = checked_plan(policy, view)
        counts = np.bincount(arms, minlength=before.size).reshape(before.shape)
        hand_out(apportioned(counts, min(max(stride, len(arms)), left)))
    return view.pending - before
