"""Axes, legends and labels, with users' text kept as text."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from textwrap import wrap
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from ..._decision import Decision
from ..._findings import findings_of
from ..._text import printable
from ..._util import Floats, unknown
from ..labels import NEVER_RUN
from ..outputs import Output, outputs_of

Item = TypeVar("Item")

# Without these, Matplotlib reads a label such as "$x_1$" as a formula.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
# Marks a figure that was made for one plot, which may therefore set its height.
_OWN = "bayes_rs"
_LINES = 3


def own_axes(figure: Figure) -> Axes:
    """Give all of `figure` to one plot."""
    figure.set(gid=_OWN, layout_engine="constrained")
    return figure.add_subplot()


def prepare(ax: Axes | None, title: str, height: float = 3.8, width: float = 6.4) -> Axes:
    """`ax`, or that of a new pyplot figure. Sizes are in inches."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = own_axes(plt.figure(figsize=(max(6.4, width), height)))
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}.")
    if figure := _own_figure(ax):
        figure.set_figheight(height)
    ax.set_title(title)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def prepare_rows(ax: Axes | None, title: str, names: Sequence[str], width: float = 6.4) -> Axes:
    """Axes with a row for each name, from the top down."""
    ax = prepare(ax, title, 1.1 + len(names) * (0.13 + 0.15 * _most_lines(names)), width)
    ax.set_yticks(range(len(names)), names, fontsize="small", **PLAIN)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    return ax


def name_columns(ax: Axes, names: Sequence[object]) -> None:
    """Label the positions 0, 1, ... along the bottom, upright if they would collide."""
    fitting = int(8 * ax.bbox.width / ax.figure.dpi / len(names))
    upright = max(len(word) for name in names for word in [*str(name).split(), ""]) > max(fitting, 5)
    labels = wrapped(names, 18 if upright else max(fitting, 5))
    ax.set_xticks(range(len(names)), labels, rotation=90 * upright, fontsize="small", **PLAIN)
    ax.tick_params(axis="x", length=0)
    _grow(ax, 0.07 * _most_characters(labels) if upright else 0.15 * (_most_lines(labels) - 1))


def shaded_table(ax: Axes, shades: Floats, texts: Sequence[Sequence[str]], colours: Sequence[str]) -> None:
    """A table whose entries are tinted in their row's colour, by `shades` from 0 to 1."""
    tints = [
        [to_rgba(colour, 0.04 + 0.66 * shade) for shade in row] for colour, row in zip(colours, shades, strict=True)
    ]
    ax.imshow(tints, aspect="auto", interpolation="none", origin="upper")
    for row, entries in enumerate(texts):
        for column, text in enumerate(entries):
            ax.text(column, row, text, ha="center", va="center", fontsize="small")
    ax.spines[:].set_visible(False)
    ax.grid(False)


def legend(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """A legend below the axes and their labels, where it hides nothing."""
    handles, names = zip(*entries, strict=True)
    labels = ax.xaxis.get_tightbbox() if ax.axison else None
    drop = (ax.bbox.y0 - labels.y0) / ax.figure.dpi if labels else 0
    columns = max(1, min(4, int(ax.bbox.width / ax.figure.dpi / (0.45 + 0.062 * _most_characters(names)))))
    box = ax.legend(
        handles,
        ["-"] * len(names),  # Set below, since Matplotlib before 3.10 drops names that start with "_".
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans),
        ncols=columns,
        frameon=False,
        fontsize="small",
        columnspacing=1,
        handletextpad=0.5,
    )
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=name, **PLAIN)
    _grow(ax, -(-len(names) // columns) * (0.06 + 0.13 * _most_lines(names)))


def wrapped(labels: Iterable[object], width: int = 26) -> list[str]:
    """Each label on a few short lines. A very long one loses its middle, and is numbered if that confuses it."""
    texts = []
    for label in labels:
        unbroken = printable(label).replace(NEVER_RUN, NEVER_RUN.replace(" ", "\0"))
        lines = [line.replace("\0", " ") for line in wrap(unbroken, width, break_on_hyphens=False)]
        if len(lines) > _LINES:
            lines[_LINES - 1 :] = ["…" + printable(label)[1 - width :]]
        texts.append("\n".join(lines))
    counts = Counter(texts)
    return [text if counts[text] == 1 else f"{text} ({number})" for number, text in enumerate(texts, 1)]


def _most_lines(texts: Sequence[str]) -> int:
    return 1 + max(text.count("\n") for text in texts)


def _most_characters(texts: Sequence[str]) -> int:
    return max(len(line) for text in texts for line in text.split("\n"))


def _own_figure(ax: Axes) -> Figure | None:
    return ax.figure if isinstance(ax.figure, Figure) and ax.figure.get_gid() == _OWN else None


def _grow(ax: Axes, inches: float) -> None:
    if figure := _own_figure(ax):
        figure.set_figheight(figure.get_figheight() + inches)


def plain_ticks(axis: Axis) -> None:
    """On a logarithmic axis, numbers as people write them, and enough of them where it spans little."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    few = MaxNLocator(4, steps=[1, 2, 5, 10])
    axis.set_major_locator(few if decades < 0.7 else LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,), numticks=9))
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(NullFormatter())


def named(kind: str, names: Sequence[str] | None, available: Mapping[str, Item]) -> list[Item]:
    """Those that a user has asked for, by default all."""
    if names is None:
        return list(available.values())
    if isinstance(names, str) or not np.iterable(names):
        raise TypeError(f"{kind}s must be a list of names, such as {list(available)[:2]}, not {names!r}.")
    if not (names := list(names)):
        raise ValueError(f"{kind}s is empty; name at least one, or leave it out to show all.")
    if strange := [name for name in names if name not in available]:
        raise unknown(kind, strange[0], list(available))
    return [available[name] for name in names]


def chosen_outputs(decision: Decision, attributes: Sequence[str] | None) -> list[Output]:
    by_name: dict[str, Output] = {}
    for output in outputs_of(
        findings_of(decision)
    ):  # A limit may bound the plain mean of an attribute that has a curve.
        by_name[f"mean({output.name})" if output.name in by_name else output.name] = output
    return named("attribute", attributes, by_name)


def percent_tick(share: float, _position: float | None = None) -> str:
    """With no idle decimals, which would crowd a narrow axis."""
    return f"{round(100 * share, 6) + 0:g}%"
