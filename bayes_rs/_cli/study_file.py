"""A study's TOML file, checked and turned into the library's objects."""

import codecs
import inspect
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from .. import beliefs, policies, preferences, stop
from .._problem import Attribute, Constraint, as_attribute, grid, sample, space
from .._study import InternalStudy
from .._util import Part, flag, integer, number, one_of, unknown
from .arguments import MAX_WORKERS
from .terminal import explain

_MAX_BYTES = 10_000_000
_SETTINGS = (
    "seed",
    "initial",
    "separate",
    "crn",
    "blocks",
    "instances",
    "run_cost",
    "version",
    "baseline",
    "select",
    "guess",
)
_PARTS = {"preferences": preferences, "belief": beliefs, "policy": policies}
_KEYS = ("alternatives", "grid", "sample", "space", "attributes", "constraints", "run", "stop", *_PARTS, *_SETTINGS)
_RUN_KEYS = ("command", "budget", "workers", "timeout", "on_error", "batch")
_STOP_KEYS = ("confidence", "tolerance", "expected_loss", "seconds", "cost")


class StudyFile:
    """Checks the whole file, and touches nothing on disk until `open`. `text` stands in for the file's own."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        if path.suffix.lower() != ".toml":
            raise ValueError(f"{path}: a study is a .toml file; 'bayes-rs init' writes one.")
        self.path, self.store = path, path.with_suffix(".db")
        with within(str(path)):
            content = _section(_parse(read_text(path) if text is None else text), _KEYS)
            self._arguments = {key: content[key] for key in _SETTINGS if key in content}
            self._arguments |= {"alternatives": _alternatives(content), "attributes": _attributes(content)}
            with within("constraints"):
                self._arguments["constraints"] = _constraints(content.get("constraints", []))
            if type(count := content.get("instances")) is int:
                self._arguments["instances"] = range(count)
            for key in _PARTS.keys() & content:
                with within(key):
                    self._arguments[key] = _part(_PARTS[key], content[key])
            with within("[run]"):
                self.run = _run_settings(content.get("run", {}), self._arguments["attributes"])
            with within("[stop]"):
                self.stop = _rules(content.get("stop", {}))
                if "cost" in content.get("stop", {}) and "run_cost" not in content:
                    raise ValueError(
                        'a limit on cost needs a run_cost above the first [table], as in run_cost = "time".'
                    )
            self._unstored = InternalStudy(**self._arguments)
        self.problem, self.version = self._unstored.problem, self._unstored.version

    def open(self, *, create: bool) -> InternalStudy:
        """The stored study. If there is none yet, merely looking does not make one, which would fix the problem."""
        if not self.store.exists():
            return InternalStudy(**self._arguments, path=self.store) if create else self._unstored
        return InternalStudy(**self._arguments, path=self.store)

    def stored(self) -> InternalStudy | None:
        """The study as it is stored, whatever this file now says of it."""
        return InternalStudy.load(self.store) if self.store.exists() and self.store.stat().st_size else None


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where a fault lies."""
    try:
        yield
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{place}: {explain(error)}") from None


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise ValueError(f"a study file may have {_MAX_BYTES:,} bytes; use [grid] for many alternatives.")
    try:
        return data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError("this is not UTF-8 text; save it as UTF-8.") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"this is not valid TOML: {error}.") from None


def _section(given: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise TypeError(f"must be a table of keys and values, not {given!r}.")
    for key in given:
        if keys is None or key in keys:
            continue
        if key in (*_KEYS, *_RUN_KEYS):
            raise ValueError(f"{key!r} belongs {'above the first [table]' if key in _KEYS else 'under [run]'}.")
        raise unknown("key", key, keys) if keys else ValueError(f"Unknown key {key!r}; this takes only a name.")
    return given


def _alternatives(content: dict[str, Any]) -> Any:
    if "space" in content and not content.keys() & {"grid", "sample"}:
        with within("[alternatives]"):
            listed = _section(content.get("alternatives", {}))
        with within("[space]"):
            return space(_parameters(content["space"]), include=listed)
    if "sample" in content and not content.keys() & {"grid", "space"}:
        with within("[alternatives]"):
            listed = _section(content.get("alternatives", {}))
        with within("[sample]"):
            return _sample(_section(content["sample"], ("count", "seed", "parameters"))) | listed
    if content.keys() & {"sample", "space"} or ("grid" in content) == ("alternatives" in content):
        raise ValueError(
            "give the alternatives once: as [grid], [space], [sample], [alternatives] or alternatives = [labels]."
        )
    if "grid" in content:
        with within("[grid]"):
            levels = _section(content["grid"])
            if not levels or not all(isinstance(level, list) for level in levels.values()):
                raise ValueError("give each parameter a list of levels, as in nurses = [2, 3, 4].")
            return grid(**levels)
    given = content["alternatives"]
    if isinstance(given, dict) or (isinstance(given, list) and all(type(label) in (str, int) for label in given)):
        return given
    raise ValueError('alternatives must be a list of labels, as in ["a", "1.5"], or a table of label = { parameters }.')


def _sample(given: dict[str, Any]) -> dict[str, Any]:
    if not {"count", "parameters"} <= given.keys():
        raise ValueError("give a count, and the parameters under [sample.parameters].")
    return sample(_parameters(given["parameters"]), given["count"], seed=given.get("seed", 0))


def _parameters(given: Any) -> list[dict[str, Any]]:
    tables = given if isinstance(given, list) else [given]
    return [{name: _levels(name, levels) for name, levels in _section(each).items()} for each in tables]


def _levels(name: str, given: Any) -> Any:
    """A list, a range, or a table of the name and the arguments of a SciPy distribution."""
    from scipy import stats

    if not isinstance(given, dict):
        return given
    if "distribution" not in given:
        with within(name):
            return _range(_section(given, ("low", "high", "log", "step")))
    family = getattr(stats, str(given.get("distribution")), None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(
            f'{name}: name a distribution of SciPy, as in {{ distribution = "uniform", loc = 2, scale = 10 }}.'
        )
    takes = [
        *filter(None, (family.shapes or "").split(", ")),
        "loc",
        *["scale"] * isinstance(family, stats.rv_continuous),
    ]
    with within(name):
        arguments = {
            key: number(key, value) for key, value in _section(given, ["distribution", *takes]).items() if key in takes
        }
        if missing := [key for key in takes if key not in (*arguments, "loc", "scale")]:
            raise ValueError(f"{given['distribution']} needs {' and '.join(missing)}.")
    return family(**arguments)


def _range(given: dict[str, Any]) -> Any:
    """Both ends belong to it."""
    from scipy import stats

    if not {"low", "high"} <= given.keys():
        raise ValueError('give a list, a range such as { low = 2, high = 12 }, or a table with a "distribution".')
    low, high, is_log = number("low", given["low"]), number("high", given["high"]), flag("log", given.get("log", False))
    if low >= high or (is_log and low <= 0):
        raise ValueError(f"low must be {'above 0 and ' * is_log}below high, but they are {low:g} and {high:g}.")
    if "step" not in given:
        return stats.loguniform(low, high) if is_log else stats.uniform(low, high - low)
    if is_log or any(type(given[key]) is not int for key in ("low", "high", "step")):
        raise ValueError("a step needs whole numbers and no log; otherwise leave it out, or list the levels.")
    return range(given["low"], given["high"] + 1, integer("step", given["step"], 1))


def _attributes(content: dict[str, Any]) -> dict[str, Attribute | str]:
    attributes: dict[str, Attribute | str] = {}
    with within("[attributes]"):
        for name, given in _section(content.get("attributes", {})).items():
            with within(name):
                attributes[name] = _attribute(given)
        if not attributes:
            raise ValueError('name at least one, as in cost = "min".')
    return attributes


def _attribute(given: Any) -> Attribute | str:
    if given in ("min", "max"):
        return str(given)
    if isinstance(given, list) and all(isinstance(item, str) and set(item) & set("<>") for item in given) and given:
        raise ValueError("constraints belong above the first [table].")
    options = ("known", "log", "label", "unit", "if_failed", "of")
    keys = (
        set(_section(given, ("direction", "worst", "best", "curve", *options))) - set(options)
        if isinstance(given, dict)
        else None
    )
    if keys in ({"worst", "best"}, {"direction"}):
        return Attribute(**given)
    if keys == set():
        raise ValueError('must be "min", "max", or have a direction, a range or a curve, as in { direction = "min" }.')
    if keys != {"curve"}:
        raise ValueError(f'must be "min", "max", {{ worst = 120, best = 0 }} or {{ curve = [...] }}, not {given!r}.')
    points = given["curve"]
    are_pairs = isinstance(points, list) and all(isinstance(point, list) and len(point) == 2 for point in points)
    if not are_pairs or len({number("A curve's value", value) for value, _ in points}) < max(2, len(points)):
        raise ValueError("a curve is two or more [value, utility] points of distinct values, as in [[0, 1], [9, 0]].")
    return Attribute(**given | {"curve": dict(points)})


def _constraints(given: Any) -> list[Constraint]:
    constraints = []
    for item in given if isinstance(given, list) else [given]:
        arguments = _section(item, ("text", "tolerance", "label", "unit")) if isinstance(item, dict) else {"text": item}
        if "text" not in arguments:
            raise ValueError('give the text too, as in { text = "served >= 0.9", tolerance = 0.01 }.')
        constraints.append(Constraint(**arguments))
    return constraints


def _part(module: ModuleType, given: Any) -> Part:
    """A built-in part from its name, or from a table of its name and arguments."""
    if module is preferences and (isinstance(given, list) or (isinstance(given, str) and not given.isidentifier())):
        return preferences.Statements(*([given] if isinstance(given, str) else given))
    keywords = dict(given) if isinstance(given, dict) else {"name": given}
    members = {name: getattr(module, name) for name in module.__all__ if name != "PyMC"}  # A model is code.
    classes = {name: cls for name, cls in members.items() if issubclass(cls, Part) and not inspect.isabstract(cls)}
    name = keywords.pop("name", None)
    if name is None:
        raise ValueError(f'say which with a key such as name = "{next(iter(classes))}".')
    if not isinstance(name, str) or name not in classes:
        raise unknown("name", name, classes)
    parameters = list(inspect.signature(classes[name].__init__).parameters.values())[1:]
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
        _section(keywords, [parameter.name for parameter in parameters])
    if name == "Categorical" and "error" in keywords:
        keywords["error"] = _with_whole_keys(keywords["error"])
    positional = []
    for parameter in parameters:
        if parameter.kind == parameter.VAR_POSITIONAL:
            items = keywords.pop(parameter.name, [])
            positional += items if isinstance(items, list) else [items]
        elif parameter.name not in keywords:
            if parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD:
                raise ValueError(f'{name} needs more, as in {{ name = "{name}", {parameter.name} = ... }}.')
        elif parameter.kind == parameter.POSITIONAL_ONLY:
            positional.append(keywords.pop(parameter.name))
    return classes[name](*positional, **keywords)


def _with_whole_keys(given: Any) -> Any:
    """TOML's keys are text, and offsets are numbers."""
    if not isinstance(given, dict):
        return given
    if all(key.removeprefix("-").isdecimal() for key in given):
        return {int(key): value for key, value in given.items()}
    return {key: _with_whole_keys(value) for key, value in given.items()}


def _run_settings(given: Any, attributes: dict[str, Attribute | str]) -> dict[str, Any]:
    expects_failures = any(as_attribute(each).if_failed is not None for each in attributes.values())
    settings = {"workers": 1, "on_error": "skip" if expects_failures else "raise"} | _section(given, _RUN_KEYS)
    for key in settings.keys() & {"budget", "workers", "batch"}:
        integer(key, settings[key], 1)
    if integer("workers", settings["workers"]) > MAX_WORKERS:
        raise ValueError(f"workers must be at most {MAX_WORKERS:,}.")
    if "timeout" in settings:
        number("timeout", settings["timeout"], 0, above=True)
    one_of("on_error", settings["on_error"], ("raise", "skip"))
    match settings.get("command"):
        case None:
            pass
        case [_, *_] as words if all(type(word) in (str, int, float) for word in words):
            settings["command"] = list(map(str, words))
        case _:
            raise ValueError('command must be a list of arguments, as in ["python", "model.py", "--seed", "{seed}"].')
    return settings


def _rules(given: Any) -> list[stop.Rule]:
    limits, rules = _section(given, _STOP_KEYS), []
    if "tolerance" in limits and "confidence" not in limits:
        raise ValueError("tolerance goes with a confidence; add confidence = 0.95.")
    makers: dict[str, Any] = {
        "confidence": lambda level: stop.Confidence(level, limits.get("tolerance", 0.0)),
        "expected_loss": stop.ExpectedLoss,
        "seconds": stop.Time,
        "cost": stop.Cost,
    }
    for key, make in makers.items():
        if key in limits:
            with within(key):
                rules.append(make(limits[key]))
    return rules
