"""A file of an earlier format is read as it is, and becomes format 4 with its first change or not at all."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import bayes_rs as brs

KILLED_BEFORE_COMMIT = """
import os, sys
import bayes_rs as brs
from bayes_rs._record.database import Database

execute = Database.execute
def dying(self, statement, parameters=()):
    if statement == "COMMIT" and self.changes:
        self._open.execute("PRAGMA cache_size = 1")
        self._open.execute("CREATE TABLE spill AS SELECT zeroblob(500000)")  # Forces the changes into the file.
        os._exit(9)
    return execute(self, statement, parameters)
Database.execute = dying
brs.load(sys.argv[1]).ask_batch(5)
"""


@pytest.fixture(params=[1, 2, 3])
def old(request, tmp_path):
    return Path(shutil.copy(Path(__file__).with_name(f"format_{request.param}.db"), tmp_path / "old.db"))


def query(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def test_looking_leaves_the_file_untouched(old):
    before = old.read_bytes()
    study = brs.load(old)
    study.run(lambda trial: 1 / 0, budget=len(study.observations))
    assert str(study.result())
    assert old.read_bytes() == before


def test_the_first_change_migrates_and_an_open_study_follows(old):
    reader, writer = brs.load(old), brs.load(old)
    before = reader.observations
    trial = writer.ask()
    assert query(old, "PRAGMA user_version") == [(4,)]
    reader.tell(trial.id, before.iloc[0][list(trial.attributes)].to_dict())
    assert writer.observations.iloc[:-1].equals(before)
    assert brs.load(old).observations.equals(reader.observations)


@pytest.mark.slow
def test_a_kill_during_the_migration_leaves_the_earlier_format(old):
    before = old.read_bytes()
    assert subprocess.run([sys.executable, "-c", KILLED_BEFORE_COMMIT, old], check=False).returncode == 9
    assert old.read_bytes() != before
    brs.load(old)
    assert old.read_bytes() == before


def test_a_key_from_a_later_release_is_refused(old):
    query(old, "INSERT INTO definition VALUES ('novelty', '1')")
    with pytest.raises(ValueError, match=r"'novelty'.*upgrade"):
        brs.load(old)


def test_the_stored_study_of_format_2_opens_whole_and_continues(tmp_path):
    """Never regenerate the file: it stands for those that users have."""
    path = Path(shutil.copy(Path(__file__).with_name("format_2.db"), tmp_path))
    before, study = path.read_bytes(), brs.load(path)
    assert study.constraints == [brs.Constraint("served >= 0.8", 0.01), brs.Constraint("P(wait > 50) <= 0.5")]
    table, result = study.observations, study.result()
    assert table.wait.tolist() == [40 - 10 * (i % 3) + i / 4 for i in range(12)]
    assert table.served.tolist() == [0.75 + i % 3 / 8 + i / 256 for i in range(12)]
    assert table.run_cost.tolist() == [1, 2, 4] * 4
    assert result.summary().cost_mean.tolist() == [200, 300, 400]
    assert "Wait (min, geometric mean)" in str(result)
    assert path.read_bytes() == before
    study.tell(study.pending[0], {"wait": 30, "served": 0.9})
    study.run(lambda trial: {"wait": 30 + trial.rng.random(), "served": 0.9}, 20)
    assert brs.load(path).observations[:12].equals(table)


def test_the_stored_study_of_format_3_opens_whole_and_continues(tmp_path):
    """Never regenerate the file: it stands for those that users have."""
    study = brs.load(shutil.copy(Path(__file__).with_name("format_3.db"), tmp_path))
    waits = study.observations.wait
    assert [waits[0].tolist(), waits[1].tolist(), waits[2]] == [[], [3, 1, 2], 7.5]
    assert (waits[3].count, float(waits[3])) == (5000, pytest.approx(2499.5))
    assert study.result().summary().slow_observed["b"] == pytest.approx(4499, abs=2)
    study.run(lambda trial: trial.rng.random(5), 12)
    assert len(brs.load(tmp_path / "format_3.db").observations) == 12


def test_the_stored_study_of_format_4_opens_whole_and_continues(tmp_path):
    """Never regenerate the file: it stands for those that users have. It is a search with blocks."""
    study = brs.load(shutil.copy(Path(__file__).with_name("format_4.db"), tmp_path))
    table = study.observations
    assert table.block.tolist() == [0, 0] + ["pilot"] * 3 + [1] * 8
    assert table.n.tolist() == [50, 60] + [1] * 11
    assert table[["x", "kind", "y"]][:3].values.tolist() == [[2, "a", 1.5], [7, "b", 2.5], [1, "a", 0.5]]
    assert [trial.block for trial in study.pending] == [2, 2]
    with pytest.raises(ValueError, match="part of a summary"):
        study.tell(0, 1.0)
    study.run(lambda trial: trial.rng.normal(trial.params["x"]), 130, batch=9)
    assert brs.load(tmp_path / "format_4.db").observations.block.tolist()[13:] == [3] * 9


def test_the_stored_study_of_format_4_with_a_guess_and_a_tolerance_opens_whole_and_continues(tmp_path):
    """Never regenerate the file: it stands for those that users have."""
    path = shutil.copy(Path(__file__).with_name("format_4_guess.db"), tmp_path)
    with brs.load(path) as study:
        assert study.observations.wait.tolist() == [31, 12, 20, 28, 15, 22]
        study.run(lambda trial: {"wait": trial.rng.normal(20), "served": trial.rng.random()}, 30)
    study = brs.load(path)
    assert study.guess == {"a": {"wait": (20, 40), "served": 0.8}, "b": {"wait": 12.5}}
    assert (study.tolerance, len(study.observations)) == (0.05, 30)
