"""The command `analyze`, on a DataFrame."""

import json
import shlex

import pytest

from bayes_rs._cli import main


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(table, flags, files="t.csv"):
        if table is not None:
            table.to_csv("t.csv", index=False)
        main(["analyze", *shlex.split(f"{files} {flags} --json")])
        out, err = capsys.readouterr()
        return json.loads(out or "{}"), err

    return call


def doubts(found, err):
    """The warnings, and what the check of the columns says."""
    return err + "".join(check["message"] for check in found.get("checks", []) if check["check"] == "columns")
