"""The commands and their flags."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .terminal import say

MAX_NEXT = 10_000
MAX_WORKERS = 1000


class UsageError(ValueError):
    """The command line itself is wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}\nSee '{self.prog} --help'.")

    def print_help(self, file: Any = None) -> None:
        say(*self.format_help().splitlines())


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib import metadata

        try:
            say(f"bayes-rs {metadata.version('bayes-rs')}")
        except metadata.PackageNotFoundError:
            say("bayes-rs (run from its source, not installed)")
        parser.exit()


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bayes-rs",
        description="Choose among alternatives whose attributes are noisy, with as few runs as will do.",
        epilog="'bayes-rs COMMAND --help' explains a command.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", title="commands")

    def command(name: str, module: str, summary: str, *, study: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        sub.set_defaults(module=module)
        if study:
            sub.add_argument("study", type=Path, metavar="STUDY", help="the study's TOML file")
        return sub

    _analyze(command("analyze", "analysis", "find the shortlist and the next runs from a table of runs", study=False))

    init = command("init", "template", "write a commented study file", study=False)
    init.add_argument("study", type=Path, nargs="?", default="study.toml", metavar="STUDY", help="default: study.toml")

    run = command("run", "commands", "run the study's command for each trial, until the budget is spent")
    run.add_argument("--budget", type=_count(1), metavar="N", help="runs in all, in place of the file's budget")
    run.add_argument("--workers", type=_count(1, MAX_WORKERS), metavar="N", help="commands to run at once")
    _output(run)

    ask = command("ask", "worksheet", "write the next trials as a table to fill in")
    which = ask.add_mutually_exclusive_group()
    which.add_argument(
        "--next", type=_count(1, MAX_NEXT), metavar="N", help="how many new trials (default: 1); with blocks, a new one"
    )
    which.add_argument("--pending", action="store_true", help="the trials that are still out, and no new ones")
    ask.add_argument("--out", type=Path, metavar="TABLE", help=".csv, .tsv, .xlsx or .jsonl (default: print CSV)")

    tell = command("tell", "worksheet", "record a table that was filled in")
    tell.add_argument("table", type=Path, metavar="TABLE", help="a table from 'bayes-rs ask'")
    _reading(tell)

    prefer = command("prefer", "commands", "record that A is preferred over B, or print the question most worth asking")
    prefer.add_argument("pair", nargs="*", metavar="A B", help="two alternatives, the preferred one first")

    extend = command("extend", "changes", "add alternatives, to the study and to its file")
    extend.epilog = "examples: bayes-rs extend study.toml nurses=5; bayes-rs extend study.toml large --set nurses=6"
    extend.add_argument("names", nargs="*", metavar="NEW", help="a label, or for a [grid] a level such as nurses=5")
    extend.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the label")

    drop = command("drop", "changes", "give alternatives no further runs, and no place in the result")
    drop.add_argument("labels", nargs="+", metavar="LABEL", help="an alternative, in quotes if it has spaces")

    retract = command("retract", "changes", "take runs out of the result, but keep them in the stored study")
    retract.add_argument("trials", nargs="*", type=_count(0), metavar="TRIAL", help="a trial's id")
    retract.add_argument("--alternative", action="append", default=[], metavar="LABEL", help="all its runs so far")
    retract.add_argument("--reason", default="", metavar="TEXT", help="why, which is stored with them")
    retract.add_argument("--accept-version", action="store_true", help="the other runs hold for the file's new version")

    answer = command("retract-answer", "changes", "take back an answer of the decision-maker, or list the answers")
    answer.add_argument("number", nargs="?", type=_count(0), metavar="NUMBER", help="as in the list")

    _output(command("show", "commands", "print what the study has found so far"))

    forecast = command("forecast", "commands", "say how many more runs it will take, and what they would buy")
    forecast.add_argument("runs", nargs="*", type=_count(0), metavar="N", help="further runs (default: several)")
    forecast.add_argument("--level", type=_size, metavar="P", help="how sure to be (default: as under [stop], or 0.95)")
    forecast.add_argument("--tolerance", type=_size, metavar="X", help="the shortfall that you would not mind")
    _json(forecast)

    report = command("report", "commands", "write a page for the decision-maker")
    report.add_argument("page", type=_page, nargs="?", metavar="OUT.html", help="default: STUDY, ending in .html")
    report.add_argument("--title", metavar="TEXT", help="what is being decided, in the reader's words")

    replies = command("replies", "replies", "record and compare the files that readers of the report have saved")
    replies.add_argument("files", type=Path, nargs="+", metavar="REPLY.json", help="one for each person")
    replies.add_argument("--dry-run", action="store_true", help="only compare, and record nothing")
    _json(replies)
    return parser


def _analyze(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parser.epilog = "example: bayes-rs analyze runs.csv --by nurses --min wait --max served --next 10"
    formats = "CSV, TSV, xlsx, JSON, or output of NetLogo, JaamSim, Mesa, hyperfine or scikit-learn"
    add("tables", type=Path, nargs="+", metavar="FILE", help=f"{formats}; files without labels are an alternative each")
    _reading(parser)
    add("--by", action="append", metavar="COL", help="a column that names the alternative (default: alternative)")
    for goal, word in (("min", "lower"), ("max", "higher")):
        meaning = f"an attribute of which {word} is better"
        add(f"--{goal}", action="append", dest="goals", type=_paired(goal), default=[], metavar="COL", help=meaning)
    add("--range", action="append", type=_range, default=[], metavar="COL=A:B", help="pin an attribute's range")
    add(
        "--if-empty", action="append", type=_value, default=[], metavar="COL=VALUE", help="what an empty cell counts as"
    )
    add("--log", action="append", default=[], metavar="COL", help="compare this attribute by ratios (geometric means)")
    add("--where", action="append", type=_condition, default=[], metavar="COL=VALUE", help="only these rows")
    add("--prefer", action="append", default=[], metavar="STATEMENT", help="about the weights, as in 'wait >= cost'")
    add("--next", type=_count(1, MAX_NEXT), metavar="N", help="say which N runs to do next")
    add("--forecast", action="append", type=_count(0), metavar="N", help="say what N further runs would buy")
    add("--constraint", action="append", default=[], metavar="LIMIT", help="on the choice, as in 'served >= 0.9'")
    add("--baseline", metavar="LABEL", help="the alternative that is used today, to compare the others with")
    add("--select", type=_count(1), default=1, metavar="N", help="how many alternatives will be chosen (default: 1)")
    add("--tolerance", type=_size, metavar="X", help="the shortfall from the best that you would not mind, in utility")
    add("--report", type=_page, metavar="OUT.html", help="write a page for the decision-maker")
    add("--title", metavar="TEXT", help="of that page")
    add("--reply", action="append", type=Path, default=[], metavar="REPLY.json", help="a file saved from that page")
    add("--seed", type=_count(0), default=0, metavar="N", help="of the draws behind the chances (default: 0)")
    _output(parser)
    add = parser.add_argument_group("where rows are not separate runs").add_argument
    add("--paired-by", action="append", metavar="COL", help="a block, task or seed that the alternatives share")
    add("--folds", type=_count(2), metavar="K", help="the blocks are folds of a K-fold cross-validation")
    add("--run", action="append", metavar="COL", help="rows are steps, and this column tells the runs apart")
    add("--step", metavar="COL", help="rows are steps, counted by this column; each run gives its last")
    add("--wide", action="store_true", help="each column is an alternative")
    add("--across", action="store_true", help="each row is an alternative, and each column of numbers a block")
    add("--out-of", action="append", default=[], metavar="ATTR=COL", help="ATTR counts successes among COL runs")
    add("--sd", action="append", default=[], metavar="ATTR=COL", help="rows are means, with this standard deviation")
    add("--sem", action="append", default=[], metavar="ATTR=COL", help="rows are means, with this standard error")
    add("--count", type=_column_or_count, metavar="COL", help="the runs behind each mean: a column or a number")


def _reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where the file leaves it open")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, '.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    group.add_argument("--sheet", metavar="NAME", help="the worksheet of an xlsx file")


def _output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--details", action="store_true", help="print further chances, losses, limits and ranges too")
    _json(parser)


def _json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only JSON")


def _count(least: int, most: float = math.inf) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            limit = f" to {most:,}" if most < math.inf else ""
            raise argparse.ArgumentTypeError(f"needs a whole number from {least}{limit}, not {text!r}")
        return int(text)

    return count


def _size(text: str) -> float:
    try:
        if 0 <= (size := float(text)) < math.inf:
            return size
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"needs a number from 0, not {text!r}")


def _column_or_count(text: str) -> str | int:
    return _count(1, 2**53)(text) if text.isdecimal() else text


def _paired(goal: str) -> Callable[[str], tuple[str, str]]:
    return lambda name: (name, goal)


def _range(text: str) -> tuple[str, float, float]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = sorted(map(float, ends.split(":")))
    except ValueError:
        low = high = math.nan
    if not (name and 0 < high - low < math.inf):
        raise argparse.ArgumentTypeError(f"needs a name and two different numbers, as in wait=0:120, not {text!r}")
    return name, low, high


def _value(text: str) -> tuple[str, float]:
    name, _, given = text.rpartition("=")
    try:
        value = float(given)
    except ValueError:
        value = math.nan
    if not (name and math.isfinite(value)):
        raise argparse.ArgumentTypeError(f"needs a name and a number, as in time=600, not {text!r}")
    return name, value


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"needs a column and a value, as in size=large, not {text!r}")
    return name.strip(), value


def _page(text: str) -> Path:
    # A slip of the hand must not replace a table or a study with a page.
    if not text.lower().endswith((".html", ".htm")):
        raise argparse.ArgumentTypeError(f"needs a name that ends in .html, not {text!r}")
    return Path(text)
