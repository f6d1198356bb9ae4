"""Any sequence of changes, through either of two open studies of one file, against a model of plain lists."""

import os
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import bayes_rs as brs

ATTRIBUTES = dict.fromkeys("xy", brs.Attribute(worst=0, best=1))
SETTINGS = {"belief": brs.beliefs.NormalGamma(mu=0, rho=1, variance=1), "seed": 3, "initial": 1}
LABELS = ["a", 7, "c", "d", 0, "f"]
VALUES = st.integers(-9, 9).map(float)


@cache
def seed_of(label, replication):
    """In a study that has only this alternative, and never changes."""
    alone = brs.Study([label], ATTRIBUTES, policy=brs.policies.Equal(), **SETTINGS)
    return alone.ask_batch(replication + 1)[-1].seed


class Changing(RuleBasedStateMachine):
    @initialize(stored=st.sampled_from([True, True, False]))
    def start(self, stored):
        self.folder = tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None)
        self.path = Path(self.folder.name, "study.db") if stored else None
        self.labels, self.dropped, self.replications = LABELS[:2], set(), Counter()
        self.out, self.observed, self.failed, self.answers = {}, {}, [], {}
        self.trials = self.answered = 0
        self.studies = [self.opened(self.labels) for _ in range(1 + stored)]
        self.add(7, 1.0)
        self.ask(2)

    def teardown(self):
        if hasattr(self, "folder"):
            for study in self.studies:
                study.close()
            self.folder.cleanup()

    def opened(self, labels):
        return brs.Study(labels, ATTRIBUTES, brs.preferences.Discrete([[1, 0], [0, 1]]), path=self.path, **SETTINGS)

    @property
    def study(self):
        """The two take turns, so each must notice what the other has done."""
        self.studies.reverse()
        return self.studies[0]

    @property
    def active(self):
        return [label for label in self.labels if label not in self.dropped]

    def next_trial(self, label):
        self.trials += 1
        self.replications[label] += 1
        return self.trials - 1, self.replications[label] - 1

    @rule(count=st.integers(1, 3))
    def ask(self, count):
        for trial in self.study.ask_batch(count):
            assert trial.alternative in self.active
            assert (trial.id, trial.replication) == self.next_trial(trial.alternative)
            assert trial.seed == seed_of(trial.alternative, trial.replication)
            self.out[trial.id] = trial

    @precondition(lambda self: self.out)
    @rule(data=st.data(), value=VALUES)
    def tell(self, data, value):
        trial = self.out.pop(data.draw(st.sampled_from(list(self.out))))
        self.study.tell(trial, {"x": value, "y": -value})
        self.observed[trial.id] = [trial.alternative, trial.replication, value, -value]

    # Ten failures would give an alternative up.
    @precondition(lambda self: self.out and len(self.failed) < 9)
    @rule(data=st.data())
    def fail(self, data):
        trial = self.out.pop(data.draw(st.sampled_from(list(self.out))))
        self.study.fail(trial, "broke")
        self.failed.append(trial.id)

    @rule(label=st.sampled_from(LABELS), value=VALUES)
    def add(self, label, value):
        table = pd.DataFrame({"alternative": [label], "x": value, "y": 1.0})
        if label not in self.labels:
            with pytest.raises(ValueError, match="Unknown alternative"):
                self.study.add(table)
            return
        self.study.add(table)
        id, replication = self.next_trial(label)
        self.observed[id] = [label, replication, value, 1.0]

    @rule(label=st.sampled_from(LABELS))
    def extend(self, label):
        self.study.extend([label])
        self.labels = list(dict.fromkeys([*self.labels, label]))
        self.dropped.discard(label)

    @rule(data=st.data())
    def drop(self, data):
        label = data.draw(st.sampled_from(self.labels))
        if self.active == [label]:
            with pytest.raises(ValueError, match="every alternative"):
                self.study.drop(label)
        else:
            self.study.drop(label)
            self.dropped.add(label)

    @rule(data=st.data())
    def retract(self, data):
        ids = data.draw(st.lists(st.sampled_from([*self.observed] * 3 + [*range(self.trials + 1)]), max_size=2))
        if set(ids) & {*self.out, *self.failed, self.trials}:
            with pytest.raises(ValueError, match="Nothing was retracted"):
                self.study.retract(ids, "wrong")
        else:
            self.study.retract(ids, "wrong")
            self.observed = {id: row for id, row in self.observed.items() if id not in ids}

    @rule(value=VALUES)
    def prefer(self, value):
        self.study.prefer({"x": value, "y": 0}, over={"x": 0, "y": 1})
        self.answers[self.answered] = value
        self.answered += 1

    @precondition(lambda self: self.answered)
    @rule(data=st.data())
    def retract_answer(self, data):
        number = data.draw(st.integers(0, self.answered - 1))
        self.study.retract_answer(number)
        self.answers.pop(number, None)

    @precondition(lambda self: self.path)
    @rule(data=st.data(), more=st.lists(st.sampled_from(LABELS), max_size=2), by_load=st.booleans())
    def reopen(self, data, more, by_load):
        self.study.close()
        given = data.draw(st.permutations(list(dict.fromkeys(self.active + more))))
        self.studies[0] = brs.load(self.path) if by_load else self.opened(given)
        self.labels = list(dict.fromkeys(self.labels + ([] if by_load else given)))

    @invariant()
    def agrees_with_the_model(self):
        # Only the one that has just acted, so that the other meets the change in the midst of its own.
        study = self.studies[0]
        assert study.observations.astype(object).values.tolist() == [[id, *row] for id, row in self.observed.items()]
        assert study.failures.trial.tolist() == self.failed
        assert study.pending == list(self.out.values())
        assert {number: x for (number, side), x in study.answers.x.items() if side == "preferred"} == self.answers
        state = study.state
        runs = [[row[2] for row in self.observed.values() if row[0] == label] for label in self.active]
        assert state.alternative.values.tolist() == self.active
        assert state.mu.values[:, 0].tolist() == pytest.approx([sum(own) / (1 + len(own)) for own in runs])


TestChanging = Changing.TestCase
TestChanging.settings = settings(max_examples=20, stateful_step_count=30)
