"""The command line, in an empty folder."""

import re
import shlex

import pytest

from bayes_rs._cli import main


@pytest.fixture
def command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line, *, refused=None):
        status = main(shlex.split(line))
        out, err = capsys.readouterr()
        if refused is None:
            assert status == 0, err
        else:
            assert status != 0
            assert refused in err
            assert err.count("\n") in (1, 2)
            assert not re.search(r"brs\.|=True", err)
        return out + err

    return call
