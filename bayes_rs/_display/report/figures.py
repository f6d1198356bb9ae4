"""The plots as images within the page."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._decision import Decision
from ..._findings import findings_of
from ..outputs import outputs_of
from ..plots import has_a_map, own_axes, panels, parameters_of

# In inches: narrow enough for the text to stay legible on a phone.
_WIDTH, _PANEL = 4.6, (3.9, 2.8)
_MOST_PARAMETERS, _MOST_PANELS, _FEWEST_ALTERNATIVES = 4, 9, 3
# Text is left to the browser, which has fonts for every script. The salt makes the file repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "bayes_rs", "font.size": 11}


def effect_figures(decision: Decision) -> dict[str, Any]:
    """The panels of `plots.effects`, each an image of its own so that they fit any width."""
    parameters, outputs = list(parameters_of(decision).values()), outputs_of(findings_of(decision))
    # What needs no runs needs no explaining, and a long page is not read.
    outputs = [each for each in outputs if each.quantity is not None]
    if not parameters or len(decision.problem.labels) < _FEWEST_ALTERNATIVES:
        return {"images": [], "are_all": True}
    shown = parameters[:_MOST_PARAMETERS]
    rows = outputs[: _MOST_PANELS // (len(shown) + has_a_map(shown))]
    names = [each.name for each in shown] + [" and ".join(each.name for each in shown)] * has_a_map(shown)
    images = [
        (image_source(panel, _PANEL), f"{output.title} against {name}")
        for output, row in zip(rows, panels(decision, rows, shown), strict=True)
        for name, panel in zip(names, row, strict=True)
    ]
    return {"images": images, "are_all": (len(rows), len(shown)) == (len(outputs), len(parameters))}


def image_source(plot: Callable[[Axes], Any], size: tuple[float, float] = (_WIDTH, 4)) -> str:
    """A plot as a data URL, drawn without pyplot and whatever the user's Matplotlib style."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():  # type: ignore[list-item]
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure, svg = Figure(figsize=size), io.BytesIO()
        plot(ax := own_axes(figure))
        ax.set_title("")
        figure.savefig(svg, format="svg", bbox_inches="tight", metadata=dict.fromkeys(("Creator", "Date", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
