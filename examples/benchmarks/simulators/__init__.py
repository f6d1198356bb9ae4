"""The simulators of savings.py: their tables, the problems made from them, and equal allocation on those."""
