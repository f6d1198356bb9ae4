"""Each outcome against each parameter."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..._decision import Decision
from ..outputs import Output
from .canvas import PLAIN, chosen_outputs, named, plain_ticks, wrapped
from .fonts import with_fonts
from .palette import COLOURS
from .sections import Parameter, Section, parameters_of, section_of

_LINE, _CHOICE = COLOURS[0], COLOURS[2]
_STAR: dict[str, Any] = {"marker": "*", "markersize": 13, "color": _CHOICE, "mec": "white", "mew": 0.7, "ls": ""}
_HOLLOW: dict[str, Any] = {"marker": "o", "markersize": 5, "mfc": "white", "mec": _LINE, "ls": ""}
_DOT: dict[str, Any] = {"marker": ".", "color": "0.45", "alpha": 0.45, "ls": "", "mew": 0}
_MOST_PANELS, _MOST_DOTS, _MOST_CELLS, _MOST_NAMES = 60, 600, 400, 12
_MOST_COLUMNS = 4

Panel = Callable[[Axes], None]


@with_fonts
def effects(
    decision: Decision, attributes: Sequence[str] | None = None, parameters: Sequence[str] | None = None
) -> Figure:
    """Draws `bayes_rs.plots.effects`, which has the description."""
    import matplotlib.pyplot as plt

    available = parameters_of(decision)
    if not available:
        raise ValueError(
            "No parameter varies between these alternatives; make them with brs.grid, or use plots.tradeoffs."
        )
    shown, outputs = named("parameter", parameters, available), chosen_outputs(decision, attributes)
    if len(shown) * len(outputs) > _MOST_PANELS:
        raise ValueError(f"That would be over {_MOST_PANELS} panels; name fewer with attributes= or parameters=.")
    grid = panels(decision, outputs, shown)
    width = min(len(grid[0]), _MOST_COLUMNS)
    grid = [row[start : start + width] for row in grid for start in range(0, len(row), width)]
    figure = plt.figure(figsize=(max(3.3 * width, 5.2), 0.9 + 2.3 * len(grid)), layout="constrained")
    places = figure.add_gridspec(len(grid), width)
    axes = [(panel, figure.add_subplot(places[i, j])) for i, row in enumerate(grid) for j, panel in enumerate(row)]
    for panel, ax in axes:
        panel(ax)
    entries: dict[str, Any] = {
        "estimate, with its 95% band": (Patch(color=_LINE, alpha=0.2, lw=0), Line2D([], [], color=_LINE)),
        "runs" if decision.problem.space is None else "runs nearby": Line2D([], [], markersize=7, **_DOT),
        "choice": Line2D([], [], **_STAR),
    }
    entries |= {} if decision.eligible.all() else {"probably infeasible": Line2D([], [], **_HOLLOW)}
    entries |= {"limit": Line2D([], [], color="0.3", ls="--", lw=0.9)} if any(each.limits for each in outputs) else {}
    columns = 5 if len(grid[0]) > 1 else 3
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize="small")
    return figure


def has_a_map(parameters: Sequence[Parameter]) -> bool:
    """Whether they are two, and some alternative has both."""
    return len(parameters) == 2 and bool(((parameters[0].level >= 0) & (parameters[1].level >= 0)).any())


def panels(decision: Decision, outputs: Sequence[Output], parameters: Sequence[Parameter]) -> list[list[Panel]]:
    """By output: a curve for each parameter and, if they are two, a map."""
    sections = [(_curve, section_of(decision, [each])) for each in parameters]
    sections += [(_map, section_of(decision, parameters))] if has_a_map(parameters) else []
    return [[partial(draw, decision, section, output) for draw, section in sections] for output in outputs]


def _curve(decision: Decision, section: Section, output: Output, ax: Axes) -> None:
    (parameter,), (x,), (low, mean, high) = section.parameters, section.positions, section.estimates(output)
    rows, values = section.runs(output)
    rng = np.random.default_rng(0)
    kept = rng.permutation(len(rows))[:_MOST_DOTS]
    ax.plot(parameter.spread(rows[kept], rng), values[kept], markersize=3 if len(kept) > 60 else 8, **_DOT)
    if parameter.names is None:
        ax.fill_between(x, low, high, color=_LINE, alpha=0.2, linewidth=0)
        ax.plot(x, mean, color=_LINE, marker="o", markersize=4 if len(x) < 30 else 0)
    else:
        ax.errorbar(x, mean, np.abs([mean - low, high - mean]), fmt="o", color=_LINE, markersize=4)
    ax.plot(x[section.infeasible], mean[section.infeasible], zorder=3, **_HOLLOW)
    if not decision.none_feasible:
        ax.plot(parameter.value[decision.choice], output.values[1, decision.choice], zorder=4, **_STAR)
    for limit in output.limits:
        ax.axhline(limit, color="0.3", linestyle="--", linewidth=0.9)
    if output.is_log:
        ax.set_yscale("log")
        plain_ticks(ax.yaxis)
    ax.set_ylabel(wrapped([output.title], 26)[0], **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)
    _lay_out(ax, "x", parameter, section.note)


def _map(decision: Decision, section: Section, output: Output, ax: Axes) -> None:
    (across, up), mean = section.parameters, section.estimates(output)[1]
    cells = np.full((len(up.centres), len(across.centres)), np.nan)
    cells[section.levels[1], section.levels[0]] = mean
    # Darker is better, whichever way that is.
    colours, norm = "Blues" if output.sign > 0 else "Blues_r", LogNorm() if output.is_log else Normalize()
    mesh = ax.pcolormesh(across.edges, up.edges, np.ma.masked_invalid(cells), cmap=colours, norm=norm, alpha=0.85)
    mesh.set_rasterized(cells.size > _MOST_CELLS)
    bar = ax.figure.colorbar(mesh, ax=ax)
    bar.set_label(wrapped([output.title], 26)[0], **PLAIN)
    if output.is_log:
        plain_ticks(bar.ax.yaxis)
    ax.set_facecolor("0.85")
    # In a fine map, only a coarser grid of the cells is marked.
    strides = np.array([[-(-len(each.centres) // _MOST_NAMES)] for each in section.parameters])
    marked = section.infeasible & (section.levels % strides == strides // 2).all(axis=0)
    ax.plot(*(each[marked] for each in section.positions), **_HOLLOW)
    if not decision.none_feasible:
        ax.plot(across.value[decision.choice], up.value[decision.choice], clip_on=False, **_STAR)
    _lay_out(ax, "x", across, section.note)
    _lay_out(ax, "y", up, "")


def _lay_out(ax: Axes, letter: str, parameter: Parameter, note: str) -> None:
    axis = ax.xaxis if letter == "x" else ax.yaxis
    axis.set_label_text("\n".join(wrapped([parameter.name, *[f"({note})"] * bool(note)], 36)), **PLAIN)
    if parameter.names is not None:
        stride = -(-len(parameter.names) // _MOST_NAMES)
        names = wrapped(parameter.names[::stride], 14)
        upright = letter == "x" and sum(map(len, names)) > 24
        axis.set_ticks(parameter.centres[::stride], names, rotation=90 * upright, fontsize="small", **PLAIN)
        ax.set(**{f"{letter}lim": (parameter.edges[0], parameter.edges[-1])})
    elif parameter.is_log:
        ax.set(**{f"{letter}scale": "log"})
        plain_ticks(axis)
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=not (parameter.value % 1 > 0).any()))
