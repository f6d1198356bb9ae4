"""A progress bar for terminals and notebooks."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

Show = Callable[[int], None]
_Draw = Callable[[str, int], None]

_COMPILING = "Compiling for first use"


@contextmanager
def progress_bar(wanted: bool | None, title: str, done: int, total: int) -> Iterator[Show | None]:
    """Yields a function that takes the number done, or None if no bar is shown."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    in_notebook = hasattr(shell, "kernel")
    if wanted is None:
        wanted = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    if not wanted or done >= total:
        yield None
        return
    with (_notebook_bar if in_notebook else _terminal_bar)(title, done, total) as show:
        latest, due = done, 0.0

        def throttled(count: int) -> None:
            nonlocal latest, due
            latest = count
            if time.monotonic() > due:
                show(title, count)
                due = time.monotonic() + 0.1

        with _on_compiling(lambda: show(_COMPILING, latest)):
            yield throttled
        show(title, latest)


def _on_compiling(announce: Callable[[], None]) -> AbstractContextManager[Any]:
    """Numba tells of each function that it does not find in its cache. nutpie compiles through it too."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            announce()

        def on_end(self, _: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


@contextmanager
def _terminal_bar(title: str, done: int, total: int) -> Iterator[_Draw]:
    from rich import progress
    from rich.console import Console

    columns = (
        "{task.description}",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(title, total=total, completed=done)
        yield lambda title, count: bar.update(task, description=title, completed=count, refresh=title == _COMPILING)


@contextmanager
def _notebook_bar(title: str, done: int, total: int) -> Iterator[_Draw]:
    # Rich would need ipywidgets here.
    from IPython.display import HTML, display

    def html(title: str, count: int) -> HTML:
        return HTML(f'{title} <progress value="{count}" max="{total}"></progress> {count:,}/{total:,}')

    handle = display(html(title, done), display_id=True)
    yield lambda title, count: handle.update(html(title, count))
