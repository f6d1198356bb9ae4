"""The parts of search.py: a `problem`, three groups of them, the `methods`, and problems with unknown `weights`."""
