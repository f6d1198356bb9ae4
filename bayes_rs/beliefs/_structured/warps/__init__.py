"""Warps of the means, which draw in a long tail so that a steep surface becomes a gentle one."""

from .choice import WarpedFit, likeliest_means, likeliest_warp
from .unwarped import NODE_WEIGHTS, NODES, Unwarped
from .warp import Warp

__all__ = ["NODES", "NODE_WEIGHTS", "Unwarped", "Warp", "WarpedFit", "likeliest_means", "likeliest_warp"]
