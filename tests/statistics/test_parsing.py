"""The text of statistics, and the values that a run may give."""

import pickle
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_rs as brs
from bayes_rs._problem import Items, parse_statistic
from bayes_rs._problem.statistics.items import KEPT, bin_sizes

SEEDED = settings(derandomize=True, max_examples=300, deadline=None, database=None)
PIECES = [
    "p",
    "P",
    "cvar",
    "sd",
    "median",
    "95",
    "0",
    "100",
    ".",
    "(",
    ")",
    "`",
    "/",
    " ",
    ">",
    "<=",
    "a",
    "é",
    "1e999",
    "\n",
    "-",
]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (" wait ", "wait"),
        ("mean(wait)", "wait"),
        ("p50(wait)", "median(wait)"),
        ("P99.9 ( on-time )", "p99.9(on-time)"),
        ("CVaR95(`a / b`)", "cvar95(a / b)"),
        ("P(wait≥5.0)", "P(wait >= 5)"),
        ("lost/all calls", "lost / all calls"),
    ],
)
def test_spellings(text, shown):
    assert str(parse_statistic(text)) == shown


@pytest.mark.parametrize(
    "text",
    [
        "",
        "p(x)",
        "p0(x)",
        "p100(x)",
        "sd5(x)",
        "max(x)",
        "p95(a / b)",
        "a / b / c",
        "a + b",
        "a / 2",
        "p95()",
        "x" * 501,
    ],
)
def test_what_is_no_statistic_is_refused(text):
    with pytest.raises(ValueError, match=r"statistic|level"):
        brs.Study(["a"], {"y": brs.Attribute("min", of=text)})


@SEEDED
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=12))
def test_any_text_is_read_or_refused(text):
    for options in (
        {"attributes": {"y": brs.Attribute("min", of=text)}},
        {"attributes": {"y": "min"}, "constraints": f"{text} <= 0.5"},
    ):
        with suppress(ValueError):
            assert all(name.strip() for name in brs.Study(["a", "b"], **options).ask().attributes)


@SEEDED
@given(
    st.sampled_from(["median({})", "p{level}({})", "cvar{level}({})", "sd({})", "P({} > {level})", "{} / other"]),
    st.text(st.characters(exclude_characters="`≥≤"), min_size=1, max_size=8).filter(str.strip),
    st.integers(1, 9999),
)
def test_any_name_can_be_quoted(form, name, level):
    statistic = parse_statistic(form.format(f"`{name}`", level=level / 100))
    assert statistic.name == name
    assert level / 100 in (statistic.level, statistic.event and statistic.event.number) or "level" not in form


def test_a_name_that_looks_like_a_statistic_is_still_that_output():
    study = brs.Study(
        ["a"], {"a / b": "min", "p95(x)": "min"}, constraints=["a / b <= 1", "`c / d` <= 1", "e / f <= 1"]
    )
    assert study.ask().attributes == ("a / b", "p95(x)", "c / d", "e", "f")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1234.5, np.nan] * 999, "999 are NaN.*position 1"),
        ([[1234.5] * 99] * 9, "nested"),
        ([[1234.5], [1, 2]], "nested"),
        ([1234.5, "1"], "text"),
        ([1234.5, None], "no number"),
        ([1234.5, 10**400], "beyond"),
        ({1234.5, 1}, "a set"),
        (np.ma.masked_less([1234.5, 1], 2), "masked"),
        (range(10**7 + 1), "10,000,000 values"),
    ],
)
def test_bad_values_are_refused_without_being_printed(values, message):
    study = brs.Study(["a"], {"y": "min"})
    with pytest.raises((ValueError, TypeError), match=message) as caught:
        study.tell(study.ask(), {"y": values})
    assert "1234" not in str(caught.value)
    assert len(study.pending) == 1


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, lambda values: {"y": values}])
def test_a_run_keeps_its_values(kind):
    study = brs.Study(["a"], {"y": "min"})
    study.tell(study.ask(), kind([3, 1.5, True]))
    assert study.observations.y[0].tolist() == [3, 1.5, 1]


@pytest.mark.parametrize("count", [KEPT + 1, 12_345, 1_000_000])
def test_a_summary_keeps_its_documented_bounds(count):
    values = np.random.default_rng(0).pareto(2, count) * (np.arange(count) % 3 > 0)
    items, sizes = pickle.loads(pickle.dumps(Items.of("y", values))), bin_sizes(count)
    assert (sizes.sum(), len(items.values), items) == (count, KEPT, pytest.approx(values.mean()))
    assert sizes @ (items.values - items) ** 2 + items.lost == pytest.approx(count * values.var())
    for level in (0.001, 0.4, 0.5, 0.95, 0.999, 0.9999):
        limit = np.quantile(values, level)
        error = abs(sizes @ (items.values > limit) - (values > limit).sum())
        share = np.mean(values > limit)
        assert error <= 0.003 * count * np.sqrt(min(share, 1 - share)) + 3
