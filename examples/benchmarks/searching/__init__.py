"""The parts of search.py: what a `problem` is, the `development` and `held_out` ones, and the `methods`."""
