"""What further runs would buy: a study is played forward many times, from truths that its posterior draws."""

from .table import forecast

__all__ = ["forecast"]
