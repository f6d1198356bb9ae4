"""What beliefs, preferences, policies and stopping rules have in common."""

from typing import Any, Self


class Part:
    """Remembers how it was made, so that it prints as that call and a stored study can repeat it."""

    _call: tuple[tuple[Any, ...], dict[str, Any]]

    def __init_subclass__(cls) -> None:
        # Built-in parts take shorter ways than their public method, and would pass over a new one in silence.
        ours = [each for each in cls.__mro__ if each.__module__.startswith("bayes_rs.")]
        for hook in ("fit", "scores", "draw"):
            inherited = [each for each in ours if hook in vars(each)]
            if hook in vars(cls) and cls not in ours and len(inherited) > 1:
                raise TypeError(
                    f"{cls.__name__} cannot override {hook} of a built-in part. Subclass {inherited[-1].__name__}, "
                    f"and call the built-in's {hook} from yours."
                )

    def __new__(cls, /, *args: Any, **kwargs: Any) -> Self:
        part = super().__new__(cls)
        part._call = (args, kwargs)
        return part

    def __init__(self) -> None:
        pass

    def __repr__(self) -> str:
        args, kwargs = self._call
        shown = [*map(repr, args), *(f"{key}={value!r}" for key, value in kwargs.items())]
        return f"{type(self).__name__}({', '.join(shown)})"
