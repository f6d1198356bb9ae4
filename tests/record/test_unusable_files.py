"""Files that cannot be used get a clear error and stay as they are."""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from long_studies_support import in_children, make, quick_folder, serial, simulate, step
from pandas.testing import assert_frame_equal

import bayes_rs as brs

tmp_path = quick_folder


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def assert_refused(path, message):
    before = contents(path.parent)
    for opener in (make, brs.load):
        with pytest.raises(ValueError, match=message) as caught:
            opener(path)
        assert str(path) in str(caught.value)
    del caught  # Closing a connection could write too.
    assert contents(path.parent) == before


def sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@pytest.mark.parametrize("content", [b"x", b"alternative,cost\na,1\n", bytes(8192), bytes(range(256)) * 64], ids=len)
def test_a_file_that_is_no_database(path, content):
    path.write_bytes(content)
    assert_refused(path, "not a bayes-rs study")


@pytest.mark.parametrize(
    "script",
    [
        "CREATE TABLE observations (x); INSERT INTO observations VALUES (1)",
        "VACUUM",
        "PRAGMA user_version = 1",
        "PRAGMA application_id = 5",
        "PRAGMA journal_mode = WAL",
        "PRAGMA journal_mode = WAL; CREATE TABLE t (x)",
    ],
)
def test_the_database_of_another_program(path, script):
    sql(path, script)
    assert_refused(path, "not a bayes-rs study")


@pytest.mark.parametrize("mode", ["WAL", "DELETE"])
def test_the_database_of_another_program_that_crashed(tmp_path, mode):
    (tmp_path / "live").mkdir()
    with closing(sqlite3.connect(tmp_path / "live/other.db")) as connection:
        connection.executescript(f"PRAGMA journal_mode = {mode}; PRAGMA cache_size = 1; CREATE TABLE t (x)")
        connection.executemany("INSERT INTO t VALUES (?)", [(bytes(4000),)] * 50)
        shutil.copytree(tmp_path / "live", tmp_path / "crashed")
    assert len(contents(tmp_path / "crashed")) > 1
    assert_refused(tmp_path / "crashed/other.db", "not a bayes-rs study")


def test_a_newer_format(path):
    make(path)
    sql(path, "PRAGMA user_version = 5; DROP TABLE definition")
    assert_refused(path, "format 5.*upgrade")


def test_truncation_at_any_length(path):
    make(path).add(serial(400))
    whole = path.read_bytes()
    pages = range(4096, len(whole), 4096)
    for length in {16, 17, 50, 99, 100, 101, *pages, *range(512, len(whole), 1536), *range(200, len(whole), 997)}:
        path.write_bytes(whole[:length])
        assert_refused(path, "truncated")
    path.write_bytes(whole[:-1])
    assert_refused(path, "truncated")


@pytest.mark.parametrize(
    "script",
    [
        "DELETE FROM observations WHERE position = 3",
        "UPDATE observations SET cell = 99",
        "UPDATE observations SET cell = -1",
        "UPDATE observations SET value_0 = NULL WHERE position = 3",
        "UPDATE observations SET value_0 = 'high' WHERE position = 3",
        "DELETE FROM definition WHERE key = 'crn'",
        "UPDATE definition SET json = '{' WHERE key = 'policy'",
        "DROP TABLE failures",
    ],
)
def test_a_study_spoiled_by_editing(path, script):
    step(make(path), 5)
    sql(path, script)
    assert_refused(path, "damaged")


def test_paths_that_lead_to_no_study(path):
    with pytest.raises(FileNotFoundError, match="no study at"):
        brs.load(path)
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        make(path / "study.db")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        make(path.parent)
    assert not contents(path.parent)
    path.touch()
    with pytest.raises(ValueError, match="is empty"):
        brs.load(path)
    study = make(path)
    path.unlink()
    with pytest.raises(FileNotFoundError, match="moved or deleted"):
        study.ask()


def limit_files_to(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))


def fill_the_disk(path):
    free = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    limit_files_to(5000)
    with pytest.raises(OSError, match="disk is full"):
        make(path)
    limit_files_to(free)
    study = make(path)
    step(study, 25)
    trial, before = study.ask(), path.read_bytes()
    table = pd.DataFrame({"alternative": ["a"] * 5000, "gain": 0.5, "cost": 0.5})
    values = simulate(trial)
    changes = [study.ask, lambda: study.tell(trial, values), lambda: study.prefer("a", over="b")]
    for limit, change in [*((100, change) for change in changes), (len(before), lambda: study.add(table))]:
        limit_files_to(limit)
        with pytest.raises(OSError, match="disk is full"):
            change()
        assert (len(study.observations), study.pending, len(study.answers)) == (25, [trial], 0)
        assert contents(path.parent) == {path.name: before}
    study.tell(trial, values)
    # The file cannot grow; and then, midway through a trial, not even the end of the run can be noted.
    with pytest.raises(OSError, match="disk is full"):
        study.run(simulate, 1000)
    limit_files_to(free)
    with pytest.raises(OSError, match="disk is full"):
        study.run(lambda trial: limit_files_to(100) or simulate(trial), 1000)
    limit_files_to(free)
    budget = len(study.observations) + 10
    study.run(simulate, budget)
    assert_frame_equal(brs.load(path).observations, serial(budget), check_exact=True)


def test_a_full_disk(path):
    in_children(fill_the_disk, (path,))


def use_read_only(path):
    if os.getuid() == 0:  # Nothing is read-only to root.
        os.setgid(65534)
        os.setuid(65534)
    with pytest.raises(PermissionError, match="read-only"):
        make(path.with_name("new.db"))
    for study in (make(path), brs.load(path)):
        assert study.result().summary().n.sum() == 25
        with pytest.raises(PermissionError, match="read-only"):
            study.ask()
        with pytest.raises(PermissionError, match="read-only"):
            study.run(lambda trial: pytest.fail("a run was wasted"), 30)
        assert study.run(simulate, 25).stop_reason == "budget"
        assert study.pending == []


@pytest.mark.parametrize("mode", [0o444, 0o666], ids=["file", "folder"])
def test_a_read_only_path(mode):
    # Other users cannot enter pytest's own folders.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.db")
        step(make(path), 25)
        path.chmod(mode)
        path.parent.chmod(0o555)
        before = contents(path.parent)
        in_children(use_read_only, (path,))
        assert contents(path.parent) == before


# Makes every request for a lock fail, as a file system without locks does.
NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdarg.h>
#define REPLACE(name) int name(int file, int command, ...) { \\
    va_list rest; va_start(rest, command); void *argument = va_arg(rest, void *); va_end(rest); \\
    if (command >= 5 && command <= 7) { errno = FAILURE; return -1; } \\
    return ((int (*)(int, int, ...)) dlsym(RTLD_NEXT, #name))(file, command, argument); }
REPLACE(fcntl)
REPLACE(fcntl64)
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD and a C compiler")
@pytest.mark.parametrize("failure", ["ENOSYS", "ENOLCK"])
@pytest.mark.slow
def test_a_file_system_without_locks_is_named_and_the_study_is_kept(failure, tmp_path):
    library, path = tmp_path / "no_locks.so", tmp_path / "study.db"
    command = ["cc", "-shared", "-fPIC", f"-DFAILURE={failure}", "-xc", "-", "-o", library, "-ldl"]
    subprocess.run(command, input=NO_LOCKS, text=True, check=True)
    brs.Study([0, 1], {"y": "max"}, path=path).close()
    before, program = path.read_bytes(), "import sys, bayes_rs; bayes_rs.load(sys.argv[1])"
    environment = os.environ | {"LD_PRELOAD": str(library)}
    ended = subprocess.run([sys.executable, "-c", program, path], env=environment, capture_output=True, timeout=60)
    assert b"gives no locks" in ended.stderr.splitlines()[-1]
    assert (path.read_bytes(), {each.name for each in tmp_path.iterdir()}) == (before, {library.name, path.name})
