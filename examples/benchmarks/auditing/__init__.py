"""The parts of audit.py: `options` make a `case` whose truth is known, and `claims` scores what its result says."""
