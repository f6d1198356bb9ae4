"""The parts of search.py: what a `problem` is, `development` and `held_out` ones, the `methods`, and `weights`."""
