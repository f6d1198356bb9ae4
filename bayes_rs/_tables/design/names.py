"""What the name of a column suggests."""

import re

import pandas as pd

_NUMBERED = r"(?:{})s?(?: ?(?:id|no|nr|num|number|name|index|idx))?"
SEED = re.compile(r"(?:.* )?(?:\w*seed|rng|random state)(?: .*)?")
_RUN = "run|rep|repl|replica|replicate|replication|trial|episode|sim|simulation|iteration|iter|repeat|repetition"
RUN = re.compile(_NUMBERED.format(f"{_RUN}|resample|sample|obs|observation|row|id|index"))
FOLD = re.compile(_NUMBERED.format("(?:cv |k ?)?fold"))
BLOCK = re.compile(
    _NUMBERED.format(
        "block|(?:cv )?fold|split|task|instance|data ?set|problem|question|item|subject|site|(?:test )?case"
        "|loc|location|env|environment"
    )
)
STEP = re.compile(_NUMBERED.format("(?:time |global |sim )?step|timestep|tick|epoch|generation"))
TIME = re.compile(r"(?:.* )?(?:t|time|timestamp|clock|date|minute|hour|day|week|month|year|period|round|iteration)s?")
CALENDAR = re.compile(r"(?:.* )?(?:date|day|week|month|year|period|round)s?")
_OUTCOME = re.compile(
    r"(?:.* )?(?:[01]|true|false|yes|no|ok|status|result|outcome|(?:pass|fail|succe|error|time ?d? ?out|crash)\w*"
    r"|(?:un)?(?:solved|sat)|(?:in)?correct|wrong|win|won|loss|lost)"
)
_RANK = re.compile(r"(?:.* )?(?:rank|ranking|pos|position)")
STATISTICS = {
    "mean": "mean|average|avg|averages|means",
    "median": "median",
    "total": "(?:grand |sub ?)?totals?|sum|overall|all",
    "geomean": "geo(?:metric)?[ _.]?mean",
    "min": "min|minimum",
    "max": "max|maximum",
    "sd": "sd|std|st[d ._]*dev|standard[ _]deviation",
    "var": "var|variance",
    "sem": "se|sem|std[ ._]*err(?:or)?|standard[ _]error",
    "cv": "cv",
    "other": "lsd|sed|hsd",
}
_STATISTIC = re.compile(
    rf"(?<![^\W_])(?:{'|'.join(f'(?P<{key}>{words})' for key, words in STATISTICS.items())})"
    r"(?: ?\([^()]*\))?[\W_]*$",
    re.IGNORECASE,
)


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).casefold())


def is_named(kind: re.Pattern[str], name: str) -> bool:
    return bool(kind.fullmatch(" ".join(words_of(name))))


def statistic_in(text: str) -> tuple[str, str] | None:
    """If `text` ends in the name of one of the `STATISTICS`: what comes before, and which it is."""
    found = _STATISTIC.search(text, max(len(text) - 30, 0))
    return (text[: found.start()], str(found.lastgroup)) if found else None


def names_summary(name: str) -> bool:
    """Whether a column of this name sums up or ranks the others."""
    return bool(statistic_in(name)) or name.strip() == "#" or is_named(_RANK, name)


def names_rows(name: str) -> bool:
    """Whether a column of this name says which run a row is, and so is no outcome."""
    return any(is_named(kind, name) for kind in (RUN, SEED, BLOCK, STEP))


def names_design(name: str) -> bool:
    """Whether a column of this name was set before the runs."""
    return names_rows(name) or is_named(CALENDAR, name)


def names_outcome(column: pd.Series) -> bool:
    """Whether its name, or at least half of its distinct cells, are those of a verdict on a run."""
    cells = [is_named(_OUTCOME, str(cell).removesuffix(".0")) for cell in column.dropna().unique()]
    is_count = column.dtype.kind in "if" and not all(cells)
    return is_named(_OUTCOME, str(column.name)) or (2 * sum(cells) >= len(cells) and not is_count)


def names_time(name: str, *, of_calendar: bool = False) -> bool:
    return is_named(CALENDAR if of_calendar else TIME, name)
