"""The plots as images within the page."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from ..._decision import Decision
from ..plots import own_axes

# In inches: narrow enough for the text to stay legible on a phone.
_WIDTH = 4.6
# Text is left to the browser, which has fonts for every script. The salt makes the file repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "bayes_rs", "font.size": 11}


def image_source(plot: Callable[..., Any], decision: Decision) -> str:
    """A plot as a data URL, drawn without pyplot and whatever the user's Matplotlib style."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():  # type: ignore[list-item]
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure, svg = Figure(figsize=(_WIDTH, 4)), io.BytesIO()
        plot(decision, own_axes(figure)).set_title("")
        figure.savefig(svg, format="svg", bbox_inches="tight", metadata=dict.fromkeys(("Creator", "Date", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
