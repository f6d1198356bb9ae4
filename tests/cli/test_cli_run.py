import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import bayes_rs as brs
from bayes_rs._cli import main
from bayes_rs._cli.simulator import read_values

ROOT = Path(__file__).parents[2]
PRELUDE = "import os, sys, time\narguments = sys.argv[1:]\ndef give(x): print('{\"x\": %r}' % x)\n"
# Starts a child that leaves the process group, and an orphan that stays in it.
HANG = """
def hang():
    if not os.fork():
        os.setsid()
    elif not os.fork() and os.fork():
        os._exit(0)
    open(f"{os.getpid()}.pid", "w").close()
    time.sleep(60)
"""
posix = pytest.mark.skipif(os.name != "posix", reason="uses fork and signals")


@pytest.fixture
def study(tmp_path):
    def write(code, arguments=("{trial}",), *, alternatives='["a", "b"]', run="", command=None):
        (tmp_path / "model.py").write_text(PRELUDE + HANG + code)
        command = json.dumps(command or [sys.executable, "-S", "model.py", *arguments])
        text = f'seed = 1\ninitial = 2\nalternatives = {alternatives}\n[attributes]\nx = "max"\n[run]\n'
        (tmp_path / "s.toml").write_text(f"{text}command = {command}\nbudget = 6\n{run}")
        return str(tmp_path / "s.toml")

    return write


def stored(path):
    return brs.load(Path(path).with_suffix(".db"))


def wait_until(condition):
    deadline = time.monotonic() + 50
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def have_ended(folder):
    for file in folder.glob("*.pid"):
        try:
            if psutil.Process(int(file.stem)).status() != psutil.STATUS_ZOMBIE:
                return False
        except psutil.NoSuchProcess:
            pass
    return True


def test_a_resumed_run_is_the_librarys_run(study, capsys):
    path = study("print('starting')\ngive(int(arguments[0]) % 100)", ["{seed}"])
    assert main(["run", path]) == 0
    capsys.readouterr()
    assert main(["run", path, "--budget", "12", "--json"]) == 0
    expected = brs.Study(["a", "b"], {"x": "max"}, seed=1, initial=2)
    result = expected.run(lambda trial: trial.seed % 100, 12)
    assert stored(path).observations.equals(expected.observations)
    found = json.loads(capsys.readouterr().out)
    assert (found["best"], found["stop_reason"]) == (result.best(), "budget")


def test_arguments_arrive_as_text_substituted_once(study, tmp_path):
    labels = ["a; rm b", "$(touch c) `touch d` {seed}", "<script> =1+1 $x_1$ *"]
    alternatives = ", ".join(f'{json.dumps(label)} = {{ "p.q" = "{{trial}}", on = true, r = 0.5 }}' for label in labels)
    code = "import json\nprint(json.dumps(arguments), file=open('seen', 'a'))\ngive(1)"
    arguments = ["{alternative}", "--p={p.q}", '{{"on": {on}}}', "{r}/{replication}"]
    assert main(["run", study(code, arguments, alternatives=f"{{ {alternatives} }}")]) == 0
    seen = [json.loads(line) for line in (tmp_path / "seen").read_text().splitlines()]
    assert seen == [[label, "--p={trial}", '{"on": true}', f"0.5/{i}"] for i in (0, 1) for label in labels]
    assert {path.name for path in tmp_path.iterdir()} == {"model.py", "s.toml", "s.db", "seen"}


@pytest.mark.parametrize(
    ("command", "alternatives", "message"),
    [
        ([sys.executable, "{sede}"], '["a"]', "Did you mean 'seed'"),
        ([sys.executable, "{seed.__class__}"], '["a"]', "Unknown placeholder"),
        ([sys.executable, "{n}"], "{ a = { n = 1 }, b = {} }", "For 'b'"),
        ([sys.executable, "{seed}"], "{ a = { seed = 1 } }", "rename the parameter"),
        (["python model.py"], '["a"]', "Cannot run"),
        (["./model.py"], '["a"]', "not executable"),
    ],
)
def test_the_command_is_checked_before_any_run(study, tmp_path, capsys, command, alternatives, message):
    assert main(["run", study("", command=command, alternatives=alternatives)]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "s.db").exists()


@posix
def test_a_program_beside_the_study(study, tmp_path):
    path = study("", command=["./model"])
    (tmp_path / "model").write_text("#!/bin/sh\necho 2.5\n")
    (tmp_path / "model").chmod(0o700)
    assert main(["run", path]) == 0
    assert stored(path).observations.x.tolist() == [2.5] * 6


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("raise KeyError('no licence')", "status 1. Its standard error ended: KeyError: 'no licence'"),
        ("print('all done')", "its output ended 'all done'"),
        ("pass", "printed nothing"),
        ("print('{\"y\": 1}')", "Missing attribute 'x'"),
        ("print('{\"x\": NaN}')", "finite"),
        ("print('{\"x\": null}')", "must be a number"),
        ("give(10**400)", "too large"),
        ("give(1); sys.stderr.buffer.write(b'\\xff\\x1b[2J'); sys.exit(3)", "\\x1b[2J"),
    ],
)
def test_a_failure_is_explained_and_the_run_resumes(study, capsys, code, message):
    path = study(f"if arguments == ['2']:\n    {code}\nelse:\n    give(1)")
    assert main(["run", path]) == 1
    err = capsys.readouterr().err
    assert "Trial 2 of 'a'" in err
    assert message in err
    assert err.count("\n") == 2
    assert "Traceback" not in err
    assert main(["run", study("give(2)")]) == 0
    assert stored(path).observations.x.tolist() == [1, 1, 2, 2, 2, 2]


def test_skipping_records_the_failure(study, capsys):
    path = study("sys.exit('boom') if arguments == ['2'] else give(1)", run='on_error = "skip"')
    assert main(["run", path]) == 0
    assert "trial 2: The command exited with status 1. Its standard error ended: boom" in capsys.readouterr().out
    assert (len(stored(path).observations), stored(path).failures.trial.tolist()) == (6, [2])


def test_workers_run_at_once(study):
    code = "open(arguments[0] + '.on', 'w')\nwhile sum(n.endswith('.on') for n in os.listdir()) < 3: time.sleep(0.01)\n"
    assert main(["run", study(code + "give(1)", run="timeout = 20"), "--workers", "3"]) == 0


def test_a_stopping_rule(study, capsys):
    path = study("give(int(arguments[0]) % 2 * 99 + int(arguments[0]))", run="[stop]\nconfidence = 0.9")
    assert main(["run", path, "--budget", "50", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["stop_reason"] == "confidence"
    assert len(stored(path).observations) == 6  # The first four are too few to stop on.


@posix
def test_the_timeout_ends_the_whole_tree(study, tmp_path, capsys):
    assert main(["run", study("hang()", run="timeout = 1.5")]) == 1
    assert "timeout of 1.5 s" in capsys.readouterr().err
    assert len(list(tmp_path.glob("*.pid"))) == 3
    wait_until(lambda: have_ended(tmp_path))


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_keeps_what_finished_and_leaves_no_child(study, tmp_path, number):
    path = study("give(1) if int(arguments[0]) < 2 else hang()", run='workers = 2\non_error = "skip"')
    with subprocess.Popen([sys.executable, "-m", "bayes_rs", "run", path], cwd=ROOT, stderr=subprocess.PIPE) as process:
        try:
            wait_until(lambda: process.poll() is not None or len(list(tmp_path.glob("*.pid"))) == 6)
        finally:
            process.send_signal(number)
        err = process.communicate(timeout=30)[1]
    assert process.returncode == 128 + number
    assert err == b"bayes-rs: interrupted: what a study had finished is kept.\n"
    wait_until(lambda: have_ended(tmp_path))
    assert (len(stored(path).observations), len(stored(path).failures)) == (2, 0)
    assert main(["run", study("give(2)")]) == 0
    assert stored(path).observations.trial.sort_values().tolist() == list(range(6))


@pytest.mark.parametrize(
    ("output", "values"),
    [
        ('log {oops}\n{"x": 0}\n{"x": 1}\r\nbye\n', {"x": 1}),
        ('{\n  "x": 1,\n  "parts": [\n    {"x": 2}\n  ]\n}\n', {"x": 1, "parts": [{"x": 2}]}),
        ("step 1\n-2.5e3\n", -2500),
        ('{"x": 0}\nworking 90%\r{"x": 1}\n', {"x": 1}),
        ('{"x": 0}\n90%\r\x1b[2K\x1b[1;32m{\x1b[0m\x1b[34m"x"\x1b(B\x1b[m: 1}\x1b[0m\n', {"x": 1}),
        ("\x1b]0;a title\x0790%\r\x1b[32m2.5\x1b[0m\r\n\x1b[?25h", 2.5),
    ],
)
def test_values_among_log_lines(output, values):
    assert read_values(output) == values


def test_progress_does_not_stand_in_for_a_broken_result():
    with pytest.raises(ValueError, match="must print a JSON object"):
        read_values('{"x": 0}\n{"x": 1,')


def test_the_example(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples" / "command_line", tmp_path / "it", ignore=shutil.ignore_patterns("*.db"))
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    assert main(["run", str(tmp_path / "it" / "clinic.toml"), "--budget", "45", "--json"]) == 0
    waits = {row["alternative"]: row["mean"]["wait"] for row in json.loads(capsys.readouterr().out)["alternatives"]}
    assert waits["nurses=4, doctors=3"] < waits["nurses=2, doctors=1"] / 5
