"""Kills the writers of a stored study at random, and checks the file after each kill. Part of long_studies.py.

It needs Linux, where a lock names its holder. Every round starts from a file of format 1, which must be migrated.
"""

import fcntl
import json
import mmap
import os
import random
import shutil
import signal
import sqlite3
import struct
import time
import traceback
from collections import Counter, defaultdict
from contextlib import closing
from pathlib import Path

import pandas as pd

import bayes_rs as brs

WRITERS, KILLS_IN_A_ROUND = 32, 25
FORMAT_1 = Path(__file__).parents[2] / "tests" / "record" / "format_1.db"
ACTIONS = ("load", "ask", "tell", "fail", "run", "add", "extend", "drop", "retract", "prefer", "retract_answer")
# Quick to fit, and with a prior that assesses a new alternative at once.
BELIEF = brs.beliefs.NormalGamma(mu=0, rho=1, variance=1)
# A writer holds this byte of an SQLite file throughout its transaction.
RESERVED_BYTE = 0x40000001


class Writer:
    """Makes changes at random, and notes each once its call has returned. A random `mark` identifies its values."""

    def __init__(self, path, notes, doing, slot, seed):
        self.notes, self.doing, self.slot, self.rng = notes, doing, slot, random.Random(seed)
        doing[slot] = ACTIONS.index("load")
        self.study = brs.load(path, belief=BELIEF, policy=brs.policies.Equal())

    def call(self, action, *arguments):
        self.doing[self.slot] = ACTIONS.index(action)
        return getattr(self.study, action)(*arguments)

    def note(self, kind, item):
        os.write(self.notes, json.dumps([kind, item]).encode() + b"\n")

    def change(self, choice):
        mark = self.rng.random()
        values, label = {"wait": mark, "cost": 1.0}, str(mark)
        if choice == "fail":
            self.call("fail", self.ask(), label)
            self.note("failed", label)
        elif choice == "run":
            made = []
            self.call("run", lambda trial: made.append(trial) or values, len(self.study.observations) + 1)
            if made:
                self.note("observed", mark)
        elif choice == "add":
            self.call("add", pd.DataFrame([{"alternative": "small", **values}]))
            self.note("observed", mark)
        elif choice in ("extend", "drop"):
            self.call("extend", {label: {"nurses": 1}})
            self.note("extended", label)
            if choice == "drop":
                self.call("drop", label)
                self.note("dropped", label)
        elif choice in ("tell", "retract"):
            self.call("tell", trial := self.ask(), values)
            self.note("observed", mark)
            if choice == "retract":
                self.retract(mark, "retract", [trial.id], "mistaken")
        else:
            self.call("prefer", values, {"wait": 2.0, "cost": 2.0})
            self.note("observed", mark)
            if choice == "retract_answer":
                ((number, _),) = self.study.answers.query("wait == @mark").index
                self.retract(mark, "retract_answer", number)

    def ask(self):
        trial = self.call("ask")
        self.note("asked", trial.id)
        return trial

    def retract(self, mark, *call):
        self.note("retracting", mark)
        self.call(*call)
        self.note("retracted", mark)


class Round:
    def __init__(self, folder, rng):
        folder.mkdir()
        self.path, self.rng, self.pids = Path(shutil.copy(FORMAT_1, folder)), rng, [None] * WRITERS
        self.log, self.doing = folder / "notes", mmap.mmap(-1, WRITERS)
        self.notes = os.open(self.log, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
        with brs.load(self.path) as study:
            self.original = set(study.observations.wait)

    def start(self, slot):
        seed = self.rng.random()
        if pid := os.fork():
            self.pids[slot] = pid
            return
        try:
            writer = Writer(self.path, self.notes, self.doing, slot, seed)
            while True:
                writer.change(writer.rng.choice(ACTIONS[2:]))
        except Exception:
            os.write(self.notes, json.dumps(["errors", traceback.format_exc()]).encode() + b"\n")
        finally:
            os._exit(1)

    def look(self):
        """The process that holds the write lock, if any, and the format that the file's header states."""
        with self.path.open("rb") as file:
            lock = fcntl.fcntl(file, fcntl.F_GETLK, struct.pack("hhqqi", fcntl.F_WRLCK, 0, RESERVED_BYTE, 1, 0))
            kind, *_, pid = struct.unpack("hhqqi", lock)
            return None if kind == fcntl.F_UNLCK else pid, int.from_bytes(file.read(64)[60:])

    def has_journal(self):
        return Path(f"{self.path}-journal").exists()

    def kill(self, *, aim):
        """Most writers are only waiting, so `aim` picks one that has begun to write. Returns what was hit."""
        victim, deadline = self.rng.choice([pid for pid in self.pids if pid]), time.monotonic() + 2
        while aim and time.monotonic() < deadline:
            if self.has_journal() and (holder := self.look()[0]) in self.pids and holder:
                victim = holder
                break
            time.sleep(0.0001)
        time.sleep(self.rng.uniform(0, 0.001))
        os.kill(victim, signal.SIGSTOP)  # So that what it was doing can be read off exactly.
        os.waitid(os.P_PID, victim, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        (holder, stated), slot = self.look(), self.pids.index(victim)
        hit = ["kills"]
        if holder == victim and self.has_journal():
            hit += ["amid a write", f"amid {ACTIONS[self.doing[slot]]}", *["amid a migration"] * (stated == 1)]
        self.end(slot)
        return hit

    def end(self, slot):
        if pid := self.pids[slot]:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
            self.pids[slot] = None

    def noted(self):
        noted = defaultdict(list)
        for line in self.log.read_text().split("\n")[:-1]:
            kind, item = json.loads(line)
            noted[kind].append(item)
        return noted

    def check(self):
        """The number of changes that were acknowledged before now and that a newly opened study lacks."""
        noted = self.noted()
        with brs.load(self.path) as study:
            pass
        # Closed, it shows one moment.
        observations, failures = study.observations, study.failures
        present = {*observations.wait, *study.answers.wait}
        trials = [*observations.trial, *failures.trial, *(trial.id for trial in study.pending)]
        with closing(sqlite3.connect(self.path, timeout=600)) as file:
            texts = dict(file.execute("SELECT key, json FROM definition"))
            retracted = {id for (id,) in file.execute("SELECT trial FROM retractions")} if noted["asked"] else set()
        lost = [
            {*self.original, *noted["observed"]} - present - set(self.noted()["retracting"]),
            present.intersection(noted["retracted"]),
            set(noted["failed"]) - set(failures.reason),
            set(noted["asked"]) - set(trials) - retracted,
            set(noted["extended"]) - {label for label, _ in json.loads(texts["alternatives"])["mapping"]},
            set(noted["dropped"]) - set(json.loads(texts.get("dropped", "[]"))),
        ]
        repeated = sum(len(ids) - len(set(ids)) for ids in (trials, noted["asked"]))
        return sum(map(len, lost)) + repeated


def one_round(folder, rng, count, tally):
    current = Round(folder, rng)
    try:
        # With all at work the migration would be over before the first kill, so lone writers attempt it first.
        for done in range(count):
            for slot in range(1 if done < 3 and current.look()[1] == 1 else WRITERS):
                if current.pids[slot] is None:
                    current.start(slot)
            if done >= 3:
                time.sleep(rng.uniform(0, 0.05))
            tally["with all writers at work"] += all(current.pids)
            tally.update(current.kill(aim=done < 3 or rng.random() < 0.75))
            if rng.random() < 0.5:  # Else the check would always come first to the journal that was left.
                time.sleep(0.01)
            tally["lost or repeated"] += current.check()
    finally:
        for slot in range(WRITERS):
            current.end(slot)
        os.close(current.notes)
    tally["lost or repeated"] += current.check()
    noted = current.noted()
    print(*noted["errors"], sep="", end="")
    tally["errors in writers"] += len(noted.pop("errors"))
    tally["changes acknowledged"] += sum(len(items) for kind, items in noted.items() if kind != "retracting")
    with closing(sqlite3.connect(current.path)) as file:
        tally["files damaged"] += file.execute("PRAGMA integrity_check").fetchall() != [("ok",)]


def warm_up(folder):
    """Writers are forked from this process, with all that they need loaded."""
    warm = Round(folder, None)
    writer = Writer(warm.path, warm.notes, warm.doing, 0, 0)
    with writer.study:
        for choice in ACTIONS[2:] * 2:
            writer.change(choice)


def measure(folder, runs):
    """A file that does not open ends the benchmark with its error."""
    rng, tally = random.Random(0), Counter()
    warm_up(folder / "warm")
    for done in range(0, runs, KILLS_IN_A_ROUND):
        one_round(folder / f"round {done}", rng, min(KILLS_IN_A_ROUND, runs - done), tally)
    print(f"SIGKILL among {WRITERS} writers; the file opened after each:")
    for name, count in sorted(tally.items()):
        print(f"  {name}: {count:,}")
