"""The files that readers of a report send back."""

from .intake import take_replies

__all__ = ["take_replies"]
