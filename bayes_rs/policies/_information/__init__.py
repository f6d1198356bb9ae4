"""Policies that sample where the value of information is highest."""

from .expected_pcs import ExpectedPCS
from .hybrid import Hybrid
from .knowledge_gradient import KnowledgeGradient, joint_plan_in_steps
from .shortlist import Shortlist

__all__ = ["ExpectedPCS", "Hybrid", "KnowledgeGradient", "Shortlist", "joint_plan_in_steps"]
