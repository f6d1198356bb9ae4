"""``extend``, ``drop``, ``retract`` and ``retract-answer``."""

import tomllib
from argparse import Namespace
from pathlib import Path
from typing import Any

import tomlkit

from .._study import InternalStudy
from .._text import counted
from .._util import listing, replace_file, unknown
from .arguments import UsageError
from .study_file import StudyFile, read_text, within
from .terminal import say


def extend(arguments: Namespace) -> None:
    """The study file gains the alternatives too, since one that lists fewer than the study has is refused."""
    file, names = StudyFile(arguments.study), arguments.names
    if arguments.set and len(names) != 1:
        raise UsageError("--set gives the parameters of one new alternative; name exactly one.")
    held, dropped = ((), []) if (stored := file.stored()) is None else (stored.problem.labels, stored.dropped)
    returning = [label for label in dropped if str(label) in names]
    before, is_search = read_text(file.path), file.problem.space is not None
    if is_search and not arguments.set:  # The study file need not list the points that a search has proposed.
        names = [name for name in names if name not in map(str, held)]
    with within(str(file.path)):
        after = _with_alternatives(before, names, dict(map(_setting, arguments.set)), set(map(str, returning)))
    wider = StudyFile(file.path, after)
    if not is_search and (unlisted := [label for label in returning if label not in wider.problem.labels]):
        raise ValueError(f"To bring back {listing(unlisted)}, first list it in {file.path} again.")
    _rewrite(file.path, before, after)
    try:
        study = wider.open(create=True)
    except Exception:
        _rewrite(file.path, after, before)
        raise
    if returning:
        study.extend(returning)
        say(f"Brought back {listing(returning)}.")
    if added := study.problem.labels[len(held or file.problem.labels) :]:
        say(f"Added {counted(len(added), 'alternative')}: {listing(added)}.")
    elif not returning:
        say(f"Nothing is new. Name the alternatives to add, or list them in {file.path}.")


def drop(arguments: Namespace) -> None:
    file = StudyFile(arguments.study)
    # The labels may already be gone from the study file, or be so new that only it has them.
    study = file.stored()
    if study is None or set(arguments.labels) & set(map(str, set(file.problem.labels) - set(study.problem.labels))):
        for label in arguments.labels if study is None else ():
            file.problem.position(label)
        study = file.open(create=True)
    study.drop(*arguments.labels)
    say(f"Dropped {listing(arguments.labels)}. The runs are kept, and 'bayes-rs extend' brings an alternative back.")


def retract(arguments: Namespace) -> None:
    if not (arguments.trials or arguments.alternative or arguments.accept_version):
        raise UsageError("Name the trials to retract by their ids, or all those of an --alternative.")
    study = _existing(file := StudyFile(arguments.study))
    with study.transaction():
        table = study.observations
        labels = [study.problem.labels[study.problem.position(label)] for label in arguments.alternative]
        study.retract([*arguments.trials, *table.trial[table.alternative.isin(labels)]], arguments.reason)
        if arguments.accept_version:
            study.version = file.version
        left = len(study.observations)
    say(f"Retracted {counted(len(table) - left, 'run')}, which leaves {left:,}.")
    if arguments.accept_version:
        say(f"They now count as runs of version {file.version!r}.")


def retract_answer(arguments: Namespace) -> None:
    study = _existing(StudyFile(arguments.study))
    if arguments.number is not None:
        study.retract_answer(arguments.number)
        return say(f"Retracted answer {arguments.number}.")
    lines = []
    for number, sides in study.answers.groupby("answer"):
        rows = sides.to_dict("records")
        preferred, other = (row if (label := row.pop("alternative")) is None else label for row in rows)
        lines.append(f"{number}: {preferred} is preferred over {other}.")
    say(*lines or ["The study has no answers."])


def _existing(file: StudyFile) -> InternalStudy:
    if (study := file.stored()) is None:
        raise ValueError(f"{file.path} has nothing recorded yet, so there is nothing to retract.")
    return study


def _with_alternatives(text: str, names: list[str], params: dict[str, Any], returning: set[str]) -> str:
    """The study file's `text` with these labels, or with these levels of its grid. Comments stay."""
    document: Any = tomlkit.parse(text)
    if "grid" in document:
        if params:
            raise ValueError("a [grid] gains levels, as in 'bayes-rs extend STUDY nurses=5'; leave out --set.")
        for name, level in (_setting(name) for name in names if name not in returning):
            if name not in document["grid"]:
                raise unknown("parameter", name, list(document["grid"]))
            levels = document["grid"][name]
            level = str(level) if all(isinstance(each, str) for each in levels) else level
            if level not in levels:
                levels.append(level)
        return tomlkit.dumps(document)
    if not names:
        return text
    listed = document.setdefault("alternatives", tomlkit.table())
    for name in dict.fromkeys(names):
        if name in map(str, listed):
            if params and (isinstance(listed, list) or listed[name] != params):
                raise ValueError(f"{name!r} is already there with other parameters; give the new one another label.")
        elif isinstance(listed, list):
            if params:
                raise ValueError("alternatives = [...] has labels only; for parameters make it a table [alternatives].")
            is_number = name.removeprefix("-").isdecimal() and str(int(name)) == name
            listed.append(int(name) if is_number and all(isinstance(each, int) for each in listed) else name)
        elif params or name not in returning:
            shared = [key for key in next(iter(listed.values()), {}) if all(key in each for each in listed.values())]
            if lacking := [key for key in shared if key not in params]:
                raise ValueError(f"give {name!r} the parameters of the others, as in --set {lacking[0]}=VALUE.")
            row = tomlkit.inline_table()
            row.update(params)
            listed[name] = row
    return tomlkit.dumps(document)


def _setting(text: str) -> tuple[str, Any]:
    """A value is what it would be in the study file, or else text."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise ValueError(f"give a parameter and its value, as in nurses=5, not {text!r}.")
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except ValueError:
        if "," in value and "=" in value:
            raise ValueError(f"give each parameter apart, as in nurses=5 doctors=2, not {text!r}.") from None
        return name, value
    return name, parsed


def _rewrite(path: Path, old: str, new: str) -> None:
    if new != old:
        mode = path.stat().st_mode
        replace_file(path.resolve(), new.encode())
        path.chmod(mode)
