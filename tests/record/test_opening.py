"""Opening writes nothing, and a study notices what happens to its file while it is open."""

import os
import random
import shutil
import sqlite3
import threading
from collections import Counter
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from long_studies_support import ALTERNATIVES, QUICK, forks, in_children, make, quick_folder, simulate, step

import bayes_rs as brs
from bayes_rs._record import Found

tmp_path = quick_folder


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def through_sqlite(source, target):
    with closing(sqlite3.connect(source)) as backup, closing(sqlite3.connect(target)) as file:
        backup.backup(file)


@pytest.mark.parametrize("restore", [shutil.copyfile, shutil.copy2, os.replace, through_sqlite])
@pytest.mark.parametrize(
    "since",
    [step, lambda s: s.ask(), lambda s: s.retract(0, "wrong"), lambda s: s.extend({"e": {"x": 1}})],
    ids=["tell", "ask", "retract", "extend"],
)
def test_a_backup_restored_over_an_open_study_is_noticed(path, restore, since):
    study = make(path, **QUICK)
    step(study, 3)
    backup = shutil.copy2(path, path.with_name("backup"))
    since(study)
    restore(backup, path)
    before = path.read_bytes()
    for call in (lambda: study.run(simulate, 30), study.ask, study.result):
        with pytest.raises(ValueError, match=r"replaced while open.*Open it again"):
            call()
    assert path.read_bytes() == before
    assert brs.load(path).run(simulate, 20).summary().n.sum() == 20


def test_a_copy_that_went_another_way_in_as_many_commits_is_noticed(path):
    study = make(path, **QUICK)
    trial = study.ask()
    other = shutil.copy(path, path.with_name("other.db"))
    brs.load(other).tell(trial, {"gain": 1, "cost": 1})
    study.tell(trial, {"gain": 2, "cost": 2})
    shutil.copy2(other, path)
    with pytest.raises(ValueError, match="replaced while open"):
        study.ask()


def test_an_equal_copy_is_taken_up(path):
    study = make(path, **QUICK)
    step(study)
    os.replace(shutil.copy(path, path.with_name("copy")), path)
    step(study)
    assert len(brs.load(path).observations) == 2


@pytest.mark.parametrize("opener", [brs.load, make])
def test_a_change_made_while_another_opens_is_not_undone(path, opener, monkeypatch):
    study, read = make(path), Found.at

    def overtaken(given):
        found = read(given)
        study.preferences = brs.preferences.Sphere(3)
        study.extend({"e": {"x": 1}})
        return found

    with monkeypatch.context() as patch:
        patch.setattr(Found, "at", overtaken)
        late = opener(path)
    step(late)
    assert repr(brs.load(path).preferences) == "Sphere(3)"
    assert "5 alternatives" in repr(late)


def test_other_settings_are_stored_with_the_first_change_unless_later_ones_came_first(path):
    study = make(path)
    before = path.read_bytes()
    first, second = (brs.load(path, preferences=brs.preferences.Sphere(n)) for n in (2, 3))
    make(path, policy=brs.policies.Equal())
    assert path.read_bytes() == before
    step(second)
    step(first)
    step(study)
    assert repr(brs.load(path).preferences) == "Sphere(3)"


def widen(path, barrier, by_load):
    barrier.wait()
    step(brs.load(path) if by_load else make(path, alternatives={"e": {"x": 1}} | ALTERNATIVES, **QUICK))


def test_several_processes_open_with_more_alternatives_at_once(path):
    make(path, **QUICK)
    barrier = forks().Barrier(4)
    in_children(widen, *[(path, barrier, by_load) for by_load in (False, False, False, True)])
    assert repr(brs.load(path)) == "<Study of 5 alternatives and 2 attributes, with 4 observations>"


def test_waiting_to_open_a_locked_file_leaks_no_connection(path):
    make(path).close()
    with closing(sqlite3.connect(path, check_same_thread=False)) as other:
        other.execute("BEGIN EXCLUSIVE")
        threading.Timer(0.2, other.rollback).start()
        study = brs.load(path)
    assert [file.path for file in psutil.Process().open_files()].count(str(path)) <= 2
    study.close()
    assert str(path) not in [file.path for file in psutil.Process().open_files()]


def test_commits_reach_the_drive_on_macos(path):
    assert make(path)._record._database.execute("PRAGMA fullfsync") == [(1,)]


@pytest.mark.skipif(not psutil.LINUX, reason="The benchmark needs Linux.")
def test_a_few_kills_of_the_benchmark_lose_nothing(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples" / "benchmarks")
    in_children(few_kills, (tmp_path,))


def few_kills(folder):
    import kills

    kills.WRITERS, tally = 3, Counter()
    kills.warm_up(folder / "warm")
    kills.one_round(folder / "round", random.Random(0), 8, tally)
    assert tally["kills"] == 8
    assert tally["lost or repeated"] == tally["errors in writers"] == tally["files damaged"] == 0
    pretending = kills.Round(folder / "pretending", None)
    os.write(pretending.notes, b'["observed", 0.5]\n')
    assert pretending.check() == 1
