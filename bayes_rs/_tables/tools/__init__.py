"""The layouts that particular tools write, each turned into rows of runs."""

from ..cells import Sheet
from ..request import Request
from . import across, cv_results, jaamsim, netlogo, wide
from .hyperfine import is_hyperfine, read_hyperfine

__all__ = ["is_hyperfine", "read_hyperfine", "rows_of_runs"]


def rows_of_runs(sheet: Sheet, request: Request) -> Sheet:
    if request.wide:
        return wide.stacked(sheet, request)
    if request.across:
        return across.stacked(sheet, request)
    if netlogo.is_netlogo(sheet):
        return netlogo.last_steps(sheet, request.decimal)
    if cv_results.is_cv_results(sheet) and not request.is_of_summaries:
        return cv_results.splits(sheet, request)
    return jaamsim.replications(sheet) if jaamsim.is_jaamsim(sheet) else sheet
