"""Where trials run. Worker processes import this package, so it stays light."""

from .coroutines import finished, is_async
from .owners import is_alive, new_owner
from .pools import Pool, make_pool
from .progress import progress_bar
from .task import describe

__all__ = ["Pool", "describe", "finished", "is_alive", "is_async", "make_pool", "new_owner", "progress_bar"]
