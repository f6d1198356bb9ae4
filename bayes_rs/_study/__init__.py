"""The loop of choosing, running and recording trials."""

from .internal import InternalStudy
from .loading import load
from .study import Study

__all__ = ["InternalStudy", "Study", "load"]
