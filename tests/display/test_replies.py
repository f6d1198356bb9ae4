"""From the report, through the file that its reader saves, back into the study."""

import json
import os
import shlex
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from plot_cases import scattered, study_of
from report_cases import PLANS, answer, clinic, move_limit, roughly, save, set_sliders, shape

import bayes_rs as brs
from bayes_rs._cli import main
from bayes_rs._decision import decision_of
from bayes_rs._display import fingerprint


def words(replies):
    return " ".join(str(replies).split())


def side(label):
    return {"alternative": label, "values": dict(zip(("wait", "cost"), PLANS[label], strict=False))}


def content(name, wait=0.5, answers=(), limit=None):
    """A reply to the clinic's report, as the manual describes the file."""
    return {
        "format": "bayes-rs reply",
        "version": 1,
        "study": fingerprint(decision_of(shape("clinic")).problem, 1),
        "sitting": name,
        "name": name,
        "weights": {"wait": wait, "cost": 1 - wait},
        "ranges": {"wait": [40, 0], "cost": [4000, 0]},
        "settled": not answers,
        "answers": [{"preferred": side(a), "over": side(b)} for a, b in answers],
        "limits": [] if limit is None else [{"constraint": "served >= 0.85", "limit": limit}],
    }


@pytest.fixture
def reply(tmp_path):
    def write(name, /, *arguments, **changes):
        path = tmp_path / f"{name}.json"
        path.write_text(json.dumps(content(name, *arguments) | changes))
        return path

    return write


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    def call(line, status=0):
        assert main(shlex.split(line)) == status
        return "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return call


@pytest.mark.slow
def test_answers_come_back_once_also_after_reopening(opened, tmp_path):
    labels = [0, "x\ty", "é", 3, "</script>"]
    means = [[1, 0], [0.9, 0.45], [0.72, 0.72], [0.45, 0.9], [0, 1]]
    study = study_of(means, labels=labels, noise=0.01, path=tmp_path / "study.db")
    means = study.state.mu.values
    with opened(study.result()) as page:
        given = [answer(page, 1)]
        early = save(page, tmp_path / "early.json")
        given.append(answer(page, 0))
        late, winner = save(page, tmp_path / "late.json", "Zoë"), page.text_content("#winner")
    assert late.stat().st_size < 2000
    assert "early gave 1 answer. Recorded as answer 0." in str(study.read_replies(early))
    assert "Zoë gave 2 answers. Recorded as answer 1." in str(study.read_replies(late))
    shown = [str(label).replace("\t", r"\t") for label in labels]
    rows = [shown.index(label) for pair in given for label in pair]
    assert study.answers.alternative.tolist() == [labels[i] for i in rows]
    np.testing.assert_array_equal(study.answers[["a", "b"]], means[rows])
    assert shown[labels.index(study.result().best())] == winner
    again = brs.load(tmp_path / "study.db")
    again.run(lambda trial: dict(zip("ab", means[labels.index(trial.alternative)], strict=True)), 33)
    assert "nothing was added" in str(again.read_replies(late, early, late))
    pd.testing.assert_frame_equal(again.answers, study.answers)


@pytest.mark.parametrize("weights", [[70, 10, 20], [0, 100, 0]])
def test_weights_come_back_whatever_the_attributes(opened, tmp_path, weights):
    attributes = {"a": brs.Attribute("min", log=True), "b": brs.Attribute(curve={0: 0, 3: 1}), "c": "max"}
    study = study_of(1 + scattered(8, 3), attributes, noise=0.02)
    with opened(roughly(study)) as page:
        winner, path = set_sliders(page, weights), save(page, tmp_path / "reply.json")
    replies = study.read_replies(path)
    assert str(study.result().best()) == str(replies.summary().choice.item()) == winner
    np.testing.assert_allclose(replies.summary().filter(like="_weight").iloc[0], np.divide(weights, 100), atol=1e-12)
    np.testing.assert_allclose(decision_of(study.result()).estimate.weights.mean, np.divide(weights, 100), atol=0.03)


def test_exchange_rates_outlast_a_change_of_range(reply):
    study = clinic(wait=brs.Attribute(worst=400, best=0))
    assert study.read_replies(reply("Ana", 0.5)).summary().wait_weight.item() == pytest.approx(10 / 11)
    assert decision_of(study.result()).estimate.weights.mean[0] == pytest.approx(10 / 11, abs=0.02)


def test_a_moved_limit_is_reported_and_left_to_the_analyst(opened, tmp_path):
    with opened(shape("clinic")) as page:
        move_limit(page, 0, 0.94)
        path, winner = save(page, tmp_path / "reply.json", "Ana"), page.text_content("#winner")
    study = clinic()
    with pytest.warns(UserWarning, match="Ana asks for served >= 0.94"):
        (row,) = study.read_replies(path).summary().itertuples()
    assert (row.choice, winner, row.added, study.result().best()) == ("plush", "plush", 0, "middle")
    study.constraints = row.limits
    assert (study.read_replies(path).summary().limits.item(), study.result().best()) == ([], "plush")


def test_weights_that_the_preferences_exclude_are_not_lost_in_silence(reply):
    study = clinic(preferences=brs.preferences.Statements("wait <= 0.4"))
    with pytest.warns(UserWarning, match=r"alone would choose plush.*Fixed\({'wait': 0.9, 'cost': 0.1}\)"):
        study.read_replies(reply("Ana", 0.9))
    study = clinic(preferences=brs.preferences.Statements("wait <= 0.5"))
    with pytest.warns(UserWarning, match="alone would choose"):
        study.read_replies(reply("Ana", 0.99))
    assert decision_of(study.result()).estimate.weights.mean[0] > 0.43  # From 0.25, towards the edge.


def test_several_people_get_the_least_largest_loss(reply):
    study = clinic(["served >= 0.5"])
    paths = reply("Ana", 0.9, [("plush", "lean")]), reply("Ben", 0.1, [("lean", "plush")])
    replies = study.read_replies(*paths, record=False)
    assert study.answers.empty
    assert (replies.compromise, replies.summary().choice.to_dict()) == ("middle", {"Ana": "plush", "Ben": "lean"})
    np.testing.assert_allclose(replies.summary().loss, [0.9 * 7 / 40 - 0.1 * 0.35, 0.9 * 0.15 - 0.1 * 18 / 40])
    assert "to which Ana gives 90% of the weight and Ben 10%" in words(replies)
    assert "Ana preferred plush to lean, and Ben the reverse." in words(replies)
    assert "Ben loses €400 in Wages." in words(replies)


def test_the_compromise_keeps_everybodys_limits(reply):
    study = clinic()
    assert study.read_replies(reply("Ana"), reply("Ben", 0.1, (), 0.94), record=False).compromise == "plush"
    replies = study.read_replies(reply("Ana"), reply("Ben", 0.1, (), 0.99), record=False)
    assert (replies.compromise, replies.summary().choice.tolist()) == (None, ["middle", None])


def test_two_people_who_answer_alike_both_count(reply):
    study, pair = clinic(), [("plush", "middle")]
    replies = study.read_replies(reply("Ana", 0.8, pair), reply("Ben", 0.8, pair, name="Ana"))
    assert replies.summary().added.to_dict() == {"Ana": 1, "Ana (2)": 1}
    assert "All would choose plush." in str(replies)


def test_a_later_reply_replaces_the_earlier_also_in_a_stored_study(reply, tmp_path):
    kept, undone = ("middle", "lean"), ("plush", "middle")
    first = reply("first", 0.8, [kept, undone], sitting="Ana", saved=1)
    second = reply("second", 0.5, [kept], sitting="Ana", saved=2)
    empty = reply("empty", 0.5, sitting="Ana", saved=3, settled=False)
    again = reply("again", 0.8, [undone], sitting="Ana", saved=4)
    clinic(path=tmp_path / "study.db").read_replies(first, reply("Ben", 0.8, [undone]))
    for path, preferred, said in [
        (second, ["middle", "plush"], "This takes back answer 1 of their earlier reply."),
        (first, ["middle", "plush"], "The study has read a later reply of theirs"),
        (empty, ["plush"], "This takes back answer 0"),
        (again, ["plush", "plush"], "Recorded as answer 3."),
        (again, ["plush", "plush"], "The study has read this before"),
    ]:
        with brs.load(tmp_path / "study.db") as study:
            assert said in words(study.read_replies(path))
            assert study.answers.alternative.tolist()[::2] == preferred


def test_an_earlier_reply_that_arrives_late_adds_nothing(reply):
    study = clinic()
    study.read_replies(reply("later", 0.5, sitting="Ana", saved=2, settled=False))
    study.read_replies(reply("earlier", 0.9, sitting="Ana", saved=1))
    assert study.answers.empty


@pytest.mark.parametrize("times", [[{"saved": 1}, {"saved": 2}], [{}, {}]], ids=["with times", "released"])
def test_two_saves_that_are_read_together_are_one_person(reply, times):
    earlier, later = (reply(f"{w}", w, sitting="Ana", **time) for w, time in zip((0.1, 0.9), times, strict=True))
    os.utime(earlier, (1, 1))
    study = clinic()
    assert study.read_replies(later, earlier).summary().choice.to_dict() == {"0.9": "plush"}
    study.read_replies(earlier)
    assert study.result().best() == "plush"


def test_a_study_of_an_earlier_release_has_its_answers_replaced_too(reply, tmp_path):
    with clinic(path=tmp_path / "study.db") as study:
        study.read_replies(reply("first", 0.8, [("middle", "lean"), ("plush", "middle")], sitting="Ana"))
    with closing(sqlite3.connect(tmp_path / "study.db")) as database, database:
        assert database.execute("DELETE FROM definition WHERE key = 'sittings'").rowcount == 1
    study = brs.load(tmp_path / "study.db")
    study.read_replies(reply("second", 0.5, [("middle", "lean")], sitting="Ana"))
    assert study.answers.alternative.tolist() == ["middle", "lean"]


def test_a_study_that_has_gained_and_dropped_alternatives_takes_the_reply(reply):
    study = clinic()
    study.extend(["new"], known={"cost": {"new": 1700}})
    study.add(pd.DataFrame({"alternative": "new", "wait": [7, 9], "served": [0.94, 0.96]}))
    study.drop("plush")
    (row,) = study.read_replies(reply("Ana", 0.8, [("plush", "middle")])).summary().itertuples()
    assert (row.choice, row.added) == ("new", 1)


def test_a_retracted_answer_does_not_come_back(reply, tmp_path):
    study, path = clinic(path=tmp_path / "study.db"), reply("Ana", 0.8, [("plush", "middle"), ("middle", "lean")])
    study.read_replies(path)
    study.retract_answer(0)
    for each in (study, brs.load(tmp_path / "study.db")):
        each.read_replies(path)
        assert each.answers.alternative.tolist() == ["middle", "lean"]
    assert "Recorded as answer 2." in str(study.read_replies(reply("Ben", 0.8, [("plush", "middle")])))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: clinic(seed=2), "another seed"),
        (lambda: clinic(wait="max"), "other directions"),
        (lambda: clinic(wait=brs.Attribute("min", log=True)), "logarithms"),
        (lambda: clinic(plans={"lean": PLANS["lean"], "middle": PLANS["middle"]}), "has 'plush' among"),
        (lambda: study_of(scattered(3, 2), labels=list(PLANS)), "attributes are 'wait', 'cost'"),
    ],
)
def test_another_studys_reply_is_refused(reply, other, message):
    with pytest.raises(ValueError, match=f"Ana.json answers the report of another study.*{message}"):
        other().read_replies(reply("Ana"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "other"}, "'format'"),
        ({"version": 2}, "upgrade"),
        ({"weights": {"wait": 1}}, "an entry for each"),
        ({"weights": {"wait": float("nan"), "cost": 1}}, "not a number"),
        ({"weights": {"wait": "1", "cost": 1}}, "not a number"),
        ({"weights": {"wait": 0, "cost": 0}}, "all zero"),
        ({"ranges": {"wait": [0, 40], "cost": [4000, 0]}}, "worse value to a better"),
        ({"answers": [{"preferred": side("lean"), "over": side("lean")}]}, "over itself"),
        (
            {"answers": [{"preferred": side("lean"), "over": side("plush") | {"alternative": "x"}}]},
            "Unknown alternative",
        ),
        ({"limits": [{"constraint": "P(wait > 9) <= 5%", "limit": 7}]}, "below 1"),
        ({"name": "x" * 1_000_000}, "bytes"),
    ],
)
def test_one_malformed_file_keeps_all_out(reply, changes, message):
    study, bad = clinic(), reply("bad")
    bad.write_text(json.dumps(content("bad") | changes))
    with pytest.raises(ValueError, match=f"bad.json .*{message}"):
        study.read_replies(reply("good"), bad)
    assert study.answers.empty


@pytest.mark.parametrize("data", [b"", b"{", b"\xff\xfe\x00", b"[" * 100_000, b"[]"], ids=range(5))
def test_what_is_no_reply_at_all_is_refused(tmp_path, data):
    (tmp_path / "x.json").write_bytes(data)
    with pytest.raises(ValueError, match=r"x\.json is not a sound reply"):
        clinic().read_replies(tmp_path / "x.json")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(st.data(), st.sampled_from([None, True, -1, 1e308, 10**400, "", [], [[1], 2], {}, {"a": 1}]))
def test_a_spoilt_field_is_refused_by_name_or_does_no_harm(tmp_path, data, junk):
    whole = holder = content("Ana", 0.7, [("plush", "lean")], 0.9)
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not isinstance(holder[key], dict | list) or data.draw(st.booleans()):
            break
        holder = holder[key]
    holder[key] = junk
    (tmp_path / "x.json").write_text(json.dumps(whole))
    try:
        outcome = str(clinic().read_replies(tmp_path / "x.json", record=False))
    except ValueError as error:
        outcome = str(error)
    assert "x.json " in outcome or ("now recommends middle" in outcome and "nan" not in outcome)


def test_the_commands_make_the_round_trip(opened, cli, tmp_path):
    rows = [(label, wait + k, cost + k) for label, (wait, cost, _) in PLANS.items() for k in range(3)]
    runs = pd.DataFrame(rows, columns=["alternative", "wait", "cost"])
    toml = f'seed = 0\nalternatives = {json.dumps(list(PLANS))}\n[attributes]\nwait = "min"\ncost = "min"\n'
    Path("s.toml").write_text(toml)
    assert "no runs yet" in cli("replies s.toml a.json", status=1)
    brs.Study(list(PLANS), {"wait": "min", "cost": "min"}, seed=0, path="s.db").add(runs)
    cli("report s.toml --title 'Next year'")
    with opened(tmp_path / "s.html") as page:
        assert page.title() == "Next year"
        assert set_sliders(page, [95, 5]) == "plush"
        save(page, "a.json", "Ana")
    assert "Nothing was recorded" in cli("replies s.toml a.json --dry-run")
    assert "Ana set the weights. Recorded as answers 0 to" in cli("replies s.toml a.json")
    found = json.loads(cli("replies s.toml a.json --json"))
    assert (found["best"], found["replies"]["compromise"], found["replies"]["people"][0]["added"]) == (
        "plush",
        "plush",
        0,
    )
    assert "not a sound reply" in cli("replies s.toml s.toml", status=1)
    runs.to_csv("runs.csv", index=False)
    assert "Best choice now: plush" in cli("analyze runs.csv --min cost --min wait --reply a.json")
    assert "another study" in cli("analyze runs.csv --min cost --min wait --seed 1 --reply a.json", status=1)
