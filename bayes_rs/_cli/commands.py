"""``run``, ``prefer``, ``show``, ``forecast`` and ``report``."""

import json
import re
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor

from .._decision import assessed, decision_of
from .._display import (
    Dialect,
    attribute_titles,
    describe,
    describe_forecast,
    estimate_text,
    settings_of,
    shown_label,
    usual_horizons,
)
from .._findings import LEVEL, account_of, findings_of
from .._result import Result
from .._study import InternalStudy
from .._text import counted
from .._util import listing
from .arguments import UsageError
from .as_json import forecast_fields, say_fields, say_json
from .shells import quoted
from .simulator import Simulator, TrialError
from .study_file import StudyFile, within
from .terminal import explain, say

TOML = Dialect(
    "--json",
    "write under [attributes]",
    lambda name, worst, best: f"{_key(name)} = {{ worst = {worst}, best = {best} }}",
    reword=explain,
    repin=lambda name, worst, best: f"{_key(name)}: worst = {worst}, best = {best} in place of its direction",
    constraints="its constraints",
    details="bayes-rs show --details",
    forecast=lambda runs: "bayes-rs forecast",
    fix_weights=lambda weights: f'preferences = {{ name = "Fixed", weights = {list(weights.values())} }}',
)


def run(arguments: Namespace) -> None:
    file = StudyFile(arguments.study)
    settings = file.run | {key: getattr(arguments, key) for key in ("budget", "workers") if getattr(arguments, key)}
    with within(f"{file.path}: [run]"):
        if "command" not in settings:
            raise ValueError('add a command, as in command = ["python", "model.py", "{seed}"], or use ask and tell.')
        if "budget" not in settings:
            raise ValueError("add a budget, as in budget = 100, or give --budget.")
        simulator = Simulator(settings["command"], file.path.parent, settings.get("timeout"), file.problem)
    study = file.open(create=True)
    with ThreadPoolExecutor(settings["workers"]) as threads:
        try:
            options = {key: settings[key] for key in ("batch", "on_error") if key in settings}
            result = study.run(simulator, settings["budget"], stop=file.stop, executor=threads, **options)
        except TrialError as error:
            trial = error.trial
            raise ValueError(
                f"Trial {trial.id} of {trial.alternative!r}, seed {trial.seed}: {error}\n"
                'The other runs are kept. Run again to repeat this trial, or set on_error = "skip" under [run].'
            ) from None
        finally:
            simulator.stop()
    _present(study, result, arguments)


def show(arguments: Namespace) -> None:
    study = (file := StudyFile(arguments.study)).open(create=False)
    _present(study, study.provisional_result(file.stop), arguments)


def forecast(arguments: Namespace) -> None:
    study = (file := StudyFile(arguments.study)).open(create=False)
    decision = decision_of(study.provisional_result(file.stop))
    standard, runs = decision.goal.standard, int(decision.snapshot.progress.runs.sum())
    table = study.forecast(
        arguments.runs or [0, *usual_horizons(runs)],
        level=(standard.level or LEVEL) if arguments.level is None else arguments.level,
        tolerance=standard.tolerance if arguments.tolerance is None else arguments.tolerance,
    )
    if arguments.json:
        return say_fields(forecast_fields(table))
    say(*describe_forecast(findings_of(decision), table).split("\n"))


def report(arguments: Namespace) -> None:
    page = arguments.page or arguments.study.with_suffix(".html")
    file = StudyFile(arguments.study)
    result = assessed(file.open(create=False).provisional_result(file.stop))
    result.report(page, title=arguments.title)
    say(f"Wrote {page}.")


def prefer(arguments: Namespace) -> None:
    if len(arguments.pair) not in (0, 2):
        raise UsageError("Name two alternatives, the preferred one first, each in quotes if it has spaces; or none.")
    study = StudyFile(arguments.study).open(create=False)
    if arguments.pair:
        a, b = arguments.pair
        study.prefer(a, over=b)
        return say(f"Recorded: {a} is preferred over {b}.")
    pair, found = list(map(str, study.question())), findings_of(decision_of(study.result()))
    say("Which does the decision-maker prefer?")
    for i in map(found.problem.position, pair):
        say("  " + ": ".join(filter(None, [shown_label(found, i), settings_of(found, i)])))
        say(
            *(
                f"    {name}: {text}"
                for name, text in zip(attribute_titles(found), estimate_text(found, i), strict=True)
            )
        )
    start = ["bayes-rs", "prefer", str(arguments.study), *["--"] * any(label.startswith("-") for label in pair)]
    say(
        "",
        "Record the answer with one of:",
        *(f"  {' '.join(map(quoted, start + order))}" for order in (pair, pair[::-1])),
    )


def _present(study: InternalStudy, result: Result, arguments: Namespace) -> None:
    pending = len(study.pending)
    if arguments.json:
        return say_json(decision_of(result), pending=pending, dropped=study.dropped)
    say(*describe(account_of(decision_of(result)), TOML, details=arguments.details).split("\n"))
    if decision_of(result).snapshot.progress.failures:
        last = study.failures.iloc[-1]
        say("", f"The last failure, trial {last['trial']}: {last['reason'].removeprefix('TrialError: ')}")
    if study.dropped:
        say("", f"Dropped, and left out of the above: {listing(study.dropped)}.")
    if pending:
        say("", f"Still out: {counted(pending, 'trial')}, which 'bayes-rs ask --pending' lists.")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
