"""A study's definition as JSON. Reading it back can call the built-in parts and nothing else."""

import math
from collections.abc import KeysView, Mapping, ValuesView
from contextlib import suppress
from typing import Any

import numpy as np

from .. import beliefs, policies, preferences
from .._problem import Attribute, Constraint, arguments_given
from .._util import Part, arguments_of

_MODULES = {"beliefs": beliefs, "policies": policies, "preferences": preferences}


class Custom(Exception):
    """A stored part that only the user's code can make; its argument is the class name."""


def encode(value: Any) -> Any:
    """JSON for `value`; anything that is not a list or a scalar becomes an object that names its kind."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | range | KeysView | ValuesView):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": encode(list(value))}
    if isinstance(value, Mapping):
        return {"mapping": [encode([key, item]) for key, item in value.items()]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufUO":
        return {"array": [encode(value.ravel().tolist()), value.dtype.str, list(value.shape)]}
    if isinstance(value, Attribute):
        return {"attribute": encode(arguments_given(value))}
    if isinstance(value, Constraint):
        return {
            "constraint": [value.text, value.tolerance, *[value.label, value.unit] * bool(value.label or value.unit)]
        }
    if isinstance(value, Part):
        return _encode_part(value)
    return _encode_labelled(value)


def decode(encoded: Any) -> Any:
    if isinstance(encoded, list):
        return [decode(item) for item in encoded]
    if not isinstance(encoded, dict):
        return encoded
    ((kind, content),) = encoded.items()
    content = decode(content)
    match kind:
        case "float" | "tuple" | "mapping":
            return {"float": float, "tuple": tuple, "mapping": dict}[kind](content)
        case "array":
            items, dtype, shape = content
            return np.fromiter(items, dtype, len(items)).reshape(shape)
        case "attribute":
            return Attribute(**content)
        case "constraint":
            return Constraint(*content[:2], **dict(zip(("label", "unit"), content[2:], strict=False)))
        case "custom":
            raise Custom(content)
        case "part" if built_in := _built_in(content[0]):
            return built_in(*content[1], **content[2])
        case "series" | "frame" | "data_array":
            import pandas as pd
            import xarray as xr

            return {"series": pd.Series, "frame": pd.DataFrame, "data_array": xr.DataArray}[kind](*content)
    name = content[0] if kind == "part" else kind
    raise ValueError(f"The stored study holds a {name!r}, which this version does not know; upgrade bayes-rs.")


def _encode_labelled(value: Any) -> Any:
    import pandas as pd
    import xarray as xr

    if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
        return encode(value.tolist())
    if isinstance(value, pd.Series):
        return {"series": encode([value.tolist(), value.index])}
    if isinstance(value, pd.DataFrame):
        return {"frame": encode([value.to_numpy(object).tolist(), value.index, value.columns])}
    if isinstance(value, xr.DataArray):
        coords = {name: (coord.dims, coord.values) for name, coord in value.coords.items()}
        return {"data_array": encode([value.values, coords, value.dims])}
    raise TypeError(
        f"A stored study cannot hold the {type(value).__name__} {value!r}; give parameters as numbers, text, "
        "lists, mappings or arrays, and let the simulator look up anything else by name."
    )


def _built_in(name: str) -> type[Part] | None:
    module, _, member = name.partition(".")
    found = getattr(_MODULES[module], member) if module in _MODULES and member in _MODULES[module].__all__ else None
    return found if isinstance(found, type) and issubclass(found, Part) else None


def _encode_part(part: Part) -> Any:
    args, kwargs = arguments_of(part)
    for module in _MODULES:
        if _built_in(name := f"{module}.{type(part).__name__}") is type(part):
            # If it was given a model, a function or a custom part, `load` will ask for the whole.
            with suppress(TypeError):
                call = [name, encode(list(args)), encode(kwargs)]
                if not _holds_custom(call):
                    return {"part": call}
    return {"custom": type(part).__name__}


def _holds_custom(encoded: Any) -> bool:
    if isinstance(encoded, dict):
        return "custom" in encoded or _holds_custom(list(encoded.values()))
    return isinstance(encoded, list) and any(map(_holds_custom, encoded))
