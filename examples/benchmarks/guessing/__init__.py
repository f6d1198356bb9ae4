"""Simulators that come with a cheap model or an earlier study, for `guess.py`."""
