"""Fonts for labels whose letters the present font lacks."""

import warnings
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

from matplotlib import font_manager
from matplotlib.text import Text

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


def with_fonts(plot: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """After `plot`, each text falls back on installed fonts that have its letters. Matplotlib warns of any others."""

    @wraps(plot)
    def draw(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawn:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            drawn: Any = plot(*args, **kwargs)
        for part in [drawn, *(drawn.get_shared_x_axes().get_siblings(drawn) if hasattr(drawn, "twinx") else ())]:
            for text in part.findobj(Text):
                _add_fallbacks(text)
        return drawn

    return draw


def _add_fallbacks(text: Text) -> None:
    if text.get_text().isascii():
        return
    missing = {ord(c) for c in text.get_text() if c.isprintable()}
    missing -= _letters(font_manager.findfont(text.get_fontproperties()))
    families = list(text.get_fontfamily())
    for name, path in _installed() if missing else ():
        if missing & _letters(path):
            families, missing = [*families, name], missing - _letters(path)
        if not missing:
            break
    text.set_fontfamily(list(dict.fromkeys(families)))


def _installed() -> list[tuple[str, str]]:
    """A file for each family, sans-serif ones first. Last Resort has only a placeholder for each letter."""
    fonts = [
        font for font in font_manager.fontManager.ttflist if "lastresort" not in font.name.lower().replace(" ", "")
    ]
    fonts.sort(
        key=lambda font: ("sans" not in font.name.lower(), font.name, font.style != "normal", font.weight != 400)
    )
    files: dict[str, str] = {}
    for font in fonts:
        files.setdefault(font.name, font.fname)
    return list(files.items())


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # Matplotlib's list of fonts outlives their files.
        return frozenset()
