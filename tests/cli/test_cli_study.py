import csv
import io
import json
import re
import shlex
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from commanding import command_line as command_line
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayes_rs as brs
from bayes_rs._tables import write_table

ODD = ["<script>", "=1+1", "$x_1$", "a; rm b", "007", "NA", "-x", ' é, "q" ']
ATTRIBUTES = '[attributes]\nx = "min"\ny = "max"\n'
BASIC = f'seed = 1\ninitial = 2\nalternatives = ["a", "b"]\n{ATTRIBUTES}'


@pytest.fixture
def cli(command_line):
    Path("s.toml").write_text(BASIC)
    return command_line


def edit(change, path="t.csv"):
    """Edit a table as text, as a person would."""
    with open(path, newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for i, row in enumerate(rows):
        row |= change(i, row) or {}
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def fill(i, row):
    return {"x": i + 0.25, "y": i * i}


@pytest.fixture
def told(cli):
    cli("ask s.toml --next 6 --out t.csv")
    edit(fill)
    cli("tell s.toml t.csv")


def test_the_new_file_works_as_it_stands_and_is_never_overwritten(cli):
    cli("init")
    assert json.loads(cli("show study.toml --json"))["best"] is None
    assert "No result yet" in cli("show study.toml")
    assert not Path("study.db").exists()
    cli("ask study.toml --next 30 --out t.csv")
    edit(lambda i, row: {"wait": 100 / int(row["nurses"]) + i / 10, "cost": 9 * int(row["doctors"])})
    assert "Recorded 30 runs" in cli("tell study.toml t.csv")
    assert json.loads(cli("show study.toml --json"))["best"] == "nurses=4, doctors=1"
    cli("init s.toml", refused="exists")
    assert Path("s.toml").read_text() == BASIC


def test_the_commented_keys_of_the_new_file_work(cli):
    cli("init")
    text = re.sub(
        r"^# (?!lean|nurses|overtime|triage|blocks)(\w+ = )", r"\1", Path("study.toml").read_text(), flags=re.MULTILINE
    )
    Path("study.toml").write_text(text.replace("crn = true", ""))
    assert "measure,wait,cost,comfort" in cli("ask study.toml")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "jsonl"])
def test_odd_labels_survive_ask_then_tell_and_telling_twice_adds_nothing(cli, suffix):
    Path("s.toml").write_text(f"alternatives = {json.dumps(ODD)}\n{ATTRIBUTES}")
    cli(f"ask s.toml --next 16 --out t.{suffix}")
    with pytest.warns(UserWarning, match="empty cells"):
        write_table(brs.read_table(f"t.{suffix}").assign(x=range(16), y=0.1), f"t.{suffix}")
    assert "Recorded 16 runs" in cli(f"tell s.toml t.{suffix}")
    assert "Recorded 0 runs. Rows recorded before: 16" in cli(f"tell s.toml t.{suffix}")
    stored = brs.load("s.db").observations
    assert (stored.alternative.tolist(), stored.x.tolist()) == (ODD * 2, list(range(16)))


@settings(max_examples=15, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.text("ab 0.,;'\"=-+é\t{}", min_size=1, max_size=5), min_size=1, max_size=3, unique=True))
def test_any_label_survives_ask_then_tell(cli, labels):
    folder = Path(tempfile.mkdtemp(dir="."))
    (folder / "s.toml").write_text(f"alternatives = {json.dumps(labels)}\n{ATTRIBUTES}")
    (folder / "t.csv").write_text(cli(f"ask {folder}/s.toml --next {len(labels)}"), encoding="utf-8")
    edit(fill, folder / "t.csv")
    cli(f"tell {folder}/s.toml {folder}/t.csv")
    assert brs.load(folder / "s.db").observations.alternative.tolist() == labels


def test_ask_gives_the_librarys_trials(cli, told):
    study = brs.Study(["a", "b"], {"x": "min", "y": "max"}, seed=1, initial=2)
    for i, trial in enumerate(study.ask_batch(6)):
        study.tell(trial, fill(i, None))
    table = pd.read_csv(io.StringIO(cli("ask s.toml --next 5")))
    assert table.iloc[:, :4].values.tolist() == [
        [t.id, t.alternative, t.replication, t.seed] for t in study.ask_batch(5)
    ]


def test_unfinished_rows_stay_out_and_a_trial_can_fail(cli):
    cli("ask s.toml --next 4 --out t.csv")
    edit(lambda i, _: [{"x": 1, "y": 2, "failed": "no"}, {"x": 3}, {}, {"failed": "rig broke"}][i])
    assert "partly filled in are not recorded yet: 3." in cli("tell s.toml t.csv")
    assert pd.read_csv(io.StringIO(cli("ask s.toml --pending"))).trial.tolist() == [1, 2]
    edit(lambda i, _: {"x": 3, "y": 4} if i in (1, 2) else {})
    cli("tell s.toml t.csv")
    study = brs.load("s.db")
    assert (len(study.observations), study.failures.reason.tolist()) == (3, ["rig broke"])
    assert "No trial is out" in cli("ask s.toml --pending")
    edit(lambda i, _: {"x": 1, "y": 1, "failed": ""} if i == 3 else {})
    cli("tell s.toml t.csv", refused="as failed")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"alternative": "a"}, "row 5: trial 3 is a run of 'b', not of 'a'"),
        ({"trial": 99}, "no trial 99"),
        ({"trial": ""}, "row 5: the column 'trial'"),
        ({"trial": 1.5}, "row 5: the column 'trial'"),
        ({"trial": 1, "seed": ""}, "row 5: trial 1 was given before with 1.25 for 'x'"),
        ({"seed": 5}, "another study"),
        ({"x": "high"}, "row 5, column 'x'"),
        ({"x": 1e200}, "row 5"),
        ({"failed": "yes"}, "clear one of the two"),
    ],
)
def test_one_bad_row_records_nothing(cli, fault, message):
    cli("ask s.toml --next 4 --out t.csv")
    edit(lambda i, row: fill(i, row) | (fault if i == 3 else {}))
    cli("tell s.toml t.csv", refused=message)
    study = brs.load("s.db")
    assert (len(study.observations), len(study.pending)) == (0, 4)


def test_a_recorded_value_may_be_rounded_by_a_spreadsheet_but_not_changed(cli, told):
    edit(lambda i, _: {"x": "0.2500000000000001"} if i == 0 else {})
    cli("tell s.toml t.csv")
    edit(lambda i, _: {"x": 0.26} if i == 0 else {})
    cli("tell s.toml t.csv", refused="a trial is recorded once")


def test_ask_replaces_only_a_table_that_loses_nothing(cli, told):
    cli("ask s.toml --next 2 --out t.csv")
    blank = Path("t.csv").read_text()
    for change, message in ({"x": 1}, "row 2 is not recorded"), ({"x": "?"}, "column 'x'"), ({"note": "hm"}, "'note'"):
        Path("t.csv").write_text(blank)
        edit(lambda *_, change=change: change)
        before = Path("t.csv").read_bytes()
        cli("ask s.toml --out t.csv", refused=message)
        assert Path("t.csv").read_bytes() == before
    cli("ask s.toml --out s.toml", refused="left as it is")
    cli("ask s.toml --out no/t.csv", refused="no/t.csv")
    cli("ask s.toml --out t.doc", refused="format is unknown")
    assert [trial.id for trial in brs.load("s.db").pending] == [6, 7]


def test_a_workbook_with_further_sheets_is_kept(cli):
    cli("ask s.toml --out t.xlsx")
    cli("ask s.toml --out t.xlsx")
    with pd.ExcelWriter("t.xlsx", mode="a") as book:
        pd.DataFrame({"notes": ["warm day"]}).to_excel(book, sheet_name="notes")
    cli("ask s.toml --out t.xlsx", refused="further sheets")


def test_columns_give_way_to_attributes_of_the_same_name(cli):
    Path("s.toml").write_text('[grid]\nstaff = [1, 2]\nvalue = [0]\n[attributes]\nstaff = "min"\nfailed = "min"\n')
    cli("ask s.toml --next 2 --out t.csv")
    assert "staff (parameter),value (parameter),staff,failed,failed (trial)\n" in Path("t.csv").read_text()
    edit(lambda i, _: {"staff": 7, "failed": 1})
    cli("tell s.toml t.csv")
    assert brs.load("s.db").observations[["staff", "failed"]].values.tolist() == [[7, 1], [7, 1]]


def test_separate_trials_take_one_value_each(cli):
    Path("s.toml").write_text(f"separate = true\n{BASIC}")
    cli("ask s.toml --next 8 --out t.csv")
    edit(fill)
    cli("tell s.toml t.csv", refused="measures 'x' only")
    edit(lambda _, row: {"y" if row["measure"] == "x" else "x": ""})
    assert "Recorded 8 runs" in cli("tell s.toml t.csv")
    assert "Recorded 0 runs" in cli("tell s.toml t.csv")


def test_the_printed_question_can_be_answered_as_printed(cli):
    Path("s.toml").write_text(BASIC.replace('"a", "b"', '"-x", "a; rm b"'))
    cli("prefer s.toml", refused="too few observations")
    cli("ask s.toml --next 6 --out t.csv")
    edit(lambda i, _: {"x": i % 2 + i / 100, "y": i % 2 - i / 100})
    cli("tell s.toml t.csv")
    for line in cli("prefer s.toml").splitlines()[-2:]:
        for _ in range(3):
            cli(line.strip().removeprefix("bayes-rs"))
        if len(brs.load("s.db").answers) == 6:
            assert json.loads(cli("show s.toml --json"))["best"] == shlex.split(line)[-2]
    assert len(brs.load("s.db").answers) == 12
    cli("prefer s.toml a", refused="two alternatives")
    cli("prefer s.toml 'a; rm b' 'a; rm c'", refused="Did you mean 'a; rm b'")


def test_ranges_may_be_pinned_and_preferences_changed_but_not_the_problem(cli, told):
    Path("s.toml").write_text(f'belief = "NormalWishart"\n{BASIC}')  # Its ranges are those of the plain averages.
    pins = cli("show s.toml --details").partition("write under [attributes]:")[2]
    Path("s.toml").write_text(f'preferences = ["y >= 0.9"]\n{BASIC.partition("x = ")[0]}{pins}')
    assert "To pin" not in cli("show s.toml --details")
    found = json.loads(cli("show s.toml --json"))
    assert (found["best"], found["ranges"]["x"]) == ("b", {"worst": 3.25, "best": 2.25})
    pinned = Path("s.toml").read_text()
    for old, new in ('"b"', '"c"'), ("3.25", "0.25"), ("seed = 1", "seed = 2"):
        Path("s.toml").write_text(pinned.replace(old, new))
        cli("show s.toml", refused="holds a different problem")
    assert len(brs.load("s.db").observations) == 6


def test_report(cli, told):
    cli("report s.toml")
    cli("report s.toml other.html")
    assert "6 runs" in Path("s.html").read_text(encoding="utf-8")
    assert Path("other.html").read_bytes() == Path("s.html").read_bytes()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('policy = "Equal"', "Equal()"),
        ('policy = { name = "Shortlist", tolerance = 0.1 }', "Shortlist(tolerance=0.1)"),
        ('belief = { name = "NormalGamma", variance = { x = 2 } }', "NormalGamma(variance={'x': 2})"),
        ('belief = { name = "LinearTrend", observe = [1, 9], predict_at = 12 }', "predict_at=12"),
        ('preferences = "x >= y"', "Statements('x >= y')"),
        ('preferences = { name = "Statements", statements = ["x >= y"] }', "Statements('x >= y')"),
        ('preferences = { name = "Fixed", weights = { x = 1, y = 2 } }', "Fixed(weights={'x': 1, 'y': 2})"),
        ('preferences = { name = "TradeOff", x = 15, y = [1, 10] }', "TradeOff(x=15, y=[1, 10])"),
        ('preferences = { name = "TradeOff", amounts = { x = 1, y = 2 } }', "TradeOff({'x': 1, 'y': 2})"),
    ],
)
def test_any_built_in_part_can_be_named(cli, line, expected):
    Path("s.toml").write_text(f"{line}\n{BASIC}")
    cli("ask s.toml --out t.csv")
    edit(fill)
    assert "Recorded 1 run" in cli("tell s.toml t.csv")
    assert expected in repr(getattr(brs.load("s.db")._state.setup, line.split()[0]))


def test_a_value_that_the_belief_refuses_undoes_the_rows_above_it(cli):
    belief = 'belief = { name = "Categorical", values = [0, 1, 2], error = { -1 = 0.1, 0 = 0.8, 1 = 0.1 } }'
    Path("s.toml").write_text(f'{belief}\nalternatives = ["a", "b"]\n[attributes]\nx = {{ worst = 0, best = 2 }}')
    cli("ask s.toml --next 2 --out t.csv")
    edit(lambda i, _: {"x": [1, 9][i]})
    cli("tell s.toml t.csv", refused="row 3")
    assert brs.load("s.db").observations.empty
    edit(lambda i, _: {"x": 1})
    assert "Recorded 2 runs" in cli("tell s.toml t.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_file_saved_on_windows(cli, encoding):
    Path("s.toml").write_text(BASIC.replace('"a"', '"é"'), encoding=encoding, newline="\r\n")
    assert "0,é,0" in cli("ask s.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"sede = 1\n{BASIC}", "Did you mean 'seed'"),
        (f"budget = 1\n{BASIC}", "belongs under [run]"),
        (f"{BASIC}[run]\nbudgte = 1", "Did you mean 'budget'"),
        (f"{BASIC}[run]\ncrn = true", "above the first"),
        (f"{BASIC}[run]\ncommand = 'python x.py'", "list of arguments"),
        (f"{BASIC}[run]\ntimeout = 0", "timeout must be above 0"),
        (f"{BASIC}[run]\nworkers = 100000", "at most 1,000"),
        (f"{BASIC}[run]\non_error = 'go'", "on_error must be one of"),
        (f"{BASIC}[stop]\nconfidence = 95", "between 0 and 1"),
        (f"{BASIC}[stop]\ntolerance = 1", "goes with a confidence"),
        (f"{BASIC}z = 'least'", 'z: must be "min"'),
        (f"{BASIC}z = {{ worst = 1, bets = 2 }}", "Did you mean 'best'"),
        (f"{BASIC}z = {{ curve = [[0, 1], [0, 2]] }}", "distinct"),
        (f"{BASIC}[grid]\nn = [1]", "once"),
        (f"[grid]\nn = 1\n{ATTRIBUTES}", "list of levels"),
        (f"alternatives = [1.5]\n{ATTRIBUTES}", "list of labels"),
        ('alternatives = ["a"]', "name at least one"),
        (f"policy = 'Equl'\n{BASIC}", "Did you mean 'Equal'"),
        (f"policy = 'OCBAm'\n{BASIC}", "m = ..."),
        (f"policy = {{ name = 'Equal', n = 1 }}\n{BASIC}", "Unknown key 'n'"),
        (f"belief = {{ name = 'NormalGamma', varience = 1 }}\n{BASIC}", "Did you mean 'variance'"),
        (f"belief = 'Belief'\n{BASIC}", "Unknown name"),
        (f"belief = 'GaussianProcess'\n{BASIC}", "[grid]"),
        (f"policy = 'OCBA'\n{BASIC}", 'preferences = { name = "Fixed"'),
        (f"policy = 'TrendOCBA'\n{BASIC}", 'belief = { name = "LinearTrend"'),
        (f"belief = 'NormalWishart'\nseparate = true\n{BASIC}", "separate = true"),
        (f"preferences = ['x >= z']\n{BASIC}", "Unknown attribute 'z'"),
        ("seed = = 1", "line 1"),
        ("a = " + "[" * 5000, "s.toml"),
    ],
    ids=lambda text: text[-24:],
)
def test_a_faulty_study_file_is_explained_and_nothing_is_stored(cli, text, message):
    Path("s.toml").write_text(text)
    cli("ask s.toml", refused=message)
    assert not Path("s.db").exists()


def test_missing_and_foreign_files(cli):
    cli("show absent.toml", refused="No such file")
    cli("show s.db", refused=".toml")
    Path("s.db").write_text("my notes " * 100)
    cli("ask s.toml", refused="not a bayes-rs study")
    assert Path("s.db").read_text() == "my notes " * 100


def tell_eight(cli):
    cli("ask s.toml --next 8 --out t.csv")
    edit(lambda i, row: {"x": i % 5, "y": i % 3})
    cli("tell s.toml t.csv")


def shown(cli):
    return [row["alternative"] for row in json.loads(cli("show s.toml --json"))["alternatives"]]


@pytest.mark.parametrize(
    ("listed", "given", "label"),
    [
        ('alternatives = ["a", "b"]', "007", "007"),
        ("alternatives = [1, 2]", "7", 7),
        ("[alternatives]\na = { n = 1 }\nb = { n = 2 }", "'c \"d\"' --set n=3", 'c "d"'),
        ("[alternatives.a]\nn = 1\n[alternatives.b]\nn = 2", "c --set n=3", "c"),
        ('[grid]\nn = [1, 2]\nrule = ["fifo"]', "n=0 rule=fifo", "n=0, rule=fifo"),
    ],
)
def test_extend_adds_to_the_study_and_to_its_file(cli, listed, given, label):
    Path("s.toml").write_text(f"initial = 2\n{listed}  # kept\n{ATTRIBUTES}")
    cli("ask s.toml")
    assert f"Added 1 alternative: {label!r}" in cli(f"extend s.toml {given}")
    assert "Nothing is new" in cli(f"extend s.toml {given}")
    assert shown(cli)[2:] == [label]
    assert "# kept" in Path("s.toml").read_text()


def test_a_refused_extension_leaves_both_files(cli):
    Path("s.toml").write_text(text := f"[grid]\nn = [1, 2]\n{ATTRIBUTES}")
    cli("ask s.toml")
    before = Path("s.db").read_bytes()
    cli("extend s.toml m=3", refused="Unknown parameter 'm'")
    cli("extend s.toml big", refused="as in nurses=5")
    Path("s.toml").write_text(text := f"crn = true\n{text}")
    cli("extend s.toml n=3", refused="crn was False")
    assert (Path("s.toml").read_text(), Path("s.db").read_bytes()) == (text, before)


def test_an_alternative_that_left_the_file_is_dropped_and_brought_back(cli):
    tell_eight(cli)
    Path("s.toml").write_text(BASIC.replace('"a", ', ""))
    cli("show s.toml", refused="'bayes-rs drop'")
    cli("drop s.toml z", refused="Unknown alternative")
    cli("drop s.toml a")
    assert shown(cli) == ["b"]
    assert "Dropped, and left out of the above: 'a'" in cli("show s.toml")
    assert "Brought back 'a'" in cli("extend s.toml a")
    assert shown(cli) == ["a", "b"]


def test_runs_and_answers_are_retracted(cli):
    cli("retract s.toml 0", refused="nothing to retract")
    tell_eight(cli)
    assert "Retracted 2 runs, which leaves 6" in cli("retract s.toml 0 1 --reason 'bad sensor'")
    assert "Recorded 0 runs" in cli("tell s.toml t.csv")
    edit(lambda i, row: {"x": 99} if i == 0 else {})
    assert "Trial 0 was retracted" in cli("tell s.toml t.csv")
    cli("prefer s.toml a b")
    cli("prefer s.toml b a")
    cli("retract-answer s.toml 0")
    assert cli("retract-answer s.toml") == "1: b is preferred over a.\n"
    cli("retract-answer s.toml 2", refused="no answer 2")


def test_a_new_version_is_accepted_with_the_runs_that_still_hold(cli):
    Path("s.toml").write_text(f'version = "1"\n{BASIC}')
    tell_eight(cli)
    Path("s.toml").write_text(f'version = "2"\n{BASIC}')
    cli("show s.toml", refused="retract --accept-version")
    cli("retract s.toml --alternative a --accept-version")
    cli("show s.toml")
    assert set(brs.load("s.db").observations.alternative) == {"b"}
