"""The page for the decision-maker."""

from .page import write_report

__all__ = ["write_report"]
