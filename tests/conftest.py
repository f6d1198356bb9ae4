import gc
import os
import signal

# Tests run side by side, and the matrices are small.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from hypothesis import settings

# Collecting less often saves a sixth of the time, once PyMC and Matplotlib have filled the heap.
gc.set_threshold(100_000, 20, 100)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# A shell's background job ignores SIGINT, and so would every process that the tests of Ctrl-C start.
signal.signal(signal.SIGINT, signal.default_int_handler)
