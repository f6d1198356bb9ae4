"""Beliefs that are fitted by MCMC now and then, and updated by moment matching in between."""

from .hierarchical import Hierarchical
from .pymc_model import PyMC
from .scaling import power_scaled

__all__ = ["Hierarchical", "PyMC", "power_scaled"]
