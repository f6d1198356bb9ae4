"""The file that a report's reader sends back. docs/report.md describes it, and page.js writes it."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._display import fingerprint
from ..._problem import MAX_MAGNITUDE, Constraint, Problem, terms_of, with_limit
from ..._record import Answer
from ..._util import Floats, listing, number
from ...preferences import implied_comparisons

_FORMAT, _VERSION = "bayes-rs reply", 1
_MAX_BYTES, _MAX_ANSWERS, _MAX_NAME = 1_000_000, 100, 100
_KINDS = {dict: "an object", list: "a list", str: "text", bool: "true or false"}


class Reply(NamedTuple):
    """A file that has been checked against its study."""

    name: str
    # The same for copies of a file.
    digest: str
    # The same for all that one reader saves; and when they did, in milliseconds, or 0 if the file does not say.
    sitting: str
    saved: float
    # By attribute, what a unit of its posterior mean is worth. Unlike weights, this holds under any ranges.
    worth: Floats
    # Whether the reader set the weights. `answers` are then the comparisons that these imply.
    settled: bool
    answers: list[Answer]
    # The constraints that the reader moved, with their new limits.
    limits: list[Constraint]


class _Foreign(Exception):
    """A sound file that the study cannot take."""


def read_reply(path: str | os.PathLike[str], problem: Problem, seed: int) -> Reply:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"Give each reply as a file name, as in read_replies('a.json', 'b.json'), not {path!r}.")
    with open(path, "rb") as file:
        data = file.read(_MAX_BYTES + 1)
    try:
        if len(data) > _MAX_BYTES:
            raise ValueError(f"It has more than {_MAX_BYTES:,} bytes.")
        return _parsed(json.loads(data), problem, seed, Path(path).stem)
    except _Foreign as error:
        raise ValueError(f"{os.fspath(path)} {error}") from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        fault = "It is not JSON." if isinstance(error, json.JSONDecodeError | UnicodeError | RecursionError) else error
        raise ValueError(
            f"{os.fspath(path)} is not a sound reply. {fault} Ask for the file that the report's 'Save my reply' makes."
        ) from None


def _parsed(content: Any, problem: Problem, seed: int, stem: str) -> Reply:
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise ValueError(f"Its 'format' is not {_FORMAT!r}.")
    if (version := number("'version'", content.get("version"), 1)) != _VERSION:
        raise _Foreign(f"is a reply of version {version:g}, which this release cannot read; upgrade bayes-rs.")
    _check_study(_field(content, "study", dict), problem, seed)
    sitting, settled = _field(content, "sitting", str), _field(content, "settled", bool)
    weights, ranges = _by_name(content, "weights", problem), _by_name(content, "ranges", problem, (2,))
    worst, span = ranges[:, 0], ranges[:, 1] - ranges[:, 0]
    if weights.min() < 0 or not weights.any():
        raise ValueError("Its 'weights' must not be negative, or all zero.")
    if (span * np.sign(problem.attributes.base_scale.slope) < 1e-200).any():
        raise ValueError("Its 'ranges' must each run from a worse value to a better one.")
    if len(given := _field(content, "answers", list)) > _MAX_ANSWERS:
        raise ValueError(f"It has more than {_MAX_ANSWERS} answers.")
    weights /= weights.sum()
    answers = [_answer(each, problem) for each in given]
    if settled:
        answers = [Answer(worst + sides * span, (None, None)) for sides in implied_comparisons(weights)]
    answers = [each._replace(source=source_of(each, sitting, weights if settled else None)) for each in answers]
    name = _field(content, "name", str).strip()[:_MAX_NAME] or stem
    limits = [_limit(each) for each in _field(content, "limits", list)]
    saved = float(_numbers("saved", content.get("saved", 0), ()))
    return Reply(name, digest_of(content), sitting, saved, weights / np.abs(span), settled, answers, limits)


def source_of(answer: Answer, sitting: str, weights: Floats | None = None) -> str:
    """What recognises an answer in another file of its sitting. Weights that were set count as a whole."""
    return digest_of([sitting, None if weights is None else weights.tolist(), answer.values.tolist()])


def _check_study(study: dict[str, Any], problem: Problem, seed: int) -> None:
    names, labels = _field(study, "attributes", list), _field(study, "alternatives", list)
    if not labels or not all(isinstance(each, str) for each in (*names, *labels)):
        raise ValueError("Its 'study' must list attributes and alternatives as text.")
    own = set(map(str, problem.labels))
    if sorted(names) != sorted(problem.names):
        difference = f"whose attributes are {listing(names)}"
    elif strange := [label for label in labels if label not in own]:
        difference = f"which has {listing(strange, 3)} among its alternatives"
    elif _field(study, "id", str) != fingerprint(problem, seed)["id"]:
        difference = "which has another seed, or other directions, curves or logarithms"
    else:
        return
    raise _Foreign(f"answers the report of another study, {difference}. Read it into the study that made that report.")


def _answer(given: Any, problem: Problem) -> Answer:
    sides = [_field(given, key, dict) for key in ("preferred", "over")]
    first, second = (problem.position(_field(side, "alternative", str)) for side in sides)
    if first == second:
        raise ValueError(f"It prefers {problem.labels[first]!r} over itself.")
    return Answer(np.array([_by_name(side, "values", problem) for side in sides]), (first, second))


def _limit(given: Any) -> Constraint:
    constraint = Constraint(_field(given, "constraint", str))
    keys = ("offset", "factor") if terms_of(constraint.text).factor else ("limit",)
    return with_limit(constraint, *(float(_numbers(key, given.get(key), ())) for key in keys))


def _field(content: Any, key: str, kind: type) -> Any:
    if not isinstance(content, dict) or not isinstance(content.get(key), kind):
        raise ValueError(f"Its {key!r} is missing, or is not {_KINDS[kind]}.")
    return content[key]


def _by_name(content: Any, key: str, problem: Problem, shape: tuple[int, ...] = ()) -> Floats:
    given = _field(content, key, dict)
    if set(given) != set(problem.names):
        raise ValueError(f"Its {key!r} must have an entry for each of {listing(problem.names)}, and no other.")
    return np.array([_numbers(key, given[name], shape) for name in problem.names])


def _numbers(key: str, given: Any, shape: tuple[int, ...]) -> Floats:
    cells = np.array(given, dtype=object)
    # A range that was widened for noise can reach beyond any run.
    if cells.shape != shape or not all(type(x) in (int, float) and abs(x) <= 1e4 * MAX_MAGNITUDE for x in cells.flat):
        raise ValueError(
            f"In its {key!r}, {given!r:.60} is not {'a pair of numbers' if shape else 'a number'} in range."
        )
    return cells.astype(float)


def digest_of(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]
