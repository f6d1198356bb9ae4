"""Run by .ci/run on the lowest declared versions: checks that they are installed, and uses each of them."""

import runpy
import sys
from importlib import metadata
from pathlib import Path

import pandas as pd
import pymc as pm
from distributed import Client, LocalCluster
from packaging.requirements import Requirement
from packaging.version import Version

import bayes_rs as brs
from bayes_rs._cli import main


def check_installed():
    """A floor that another package forbids is installed higher, and so would go untested."""
    for requirement in map(Requirement, metadata.requires("bayes-rs")):
        if requirement.marker is None or any(requirement.marker.evaluate({"extra": e}) for e in ("dask", "examples")):
            (floor,) = (each.version for each in requirement.specifier if each.operator == ">=")
            if Version(installed := metadata.version(requirement.name)) != Version(floor):
                sys.exit(f"The floor of {requirement.name} is {floor}, but the lowest that installs is {installed}.")


def simulate(trial):
    return trial.rng.normal(3 * trial.alternative)


def build(data):
    with pm.Model(coords={dim: data[dim].values for dim in ("alternative", "attribute")}) as model:
        mu = pm.Normal("mu", 0, 10, dims=("alternative", "attribute"))
        pm.Normal("value", mu[data.alternative_index.values], observed=data.value.values)
    return model


def use_workers_and_pymc():
    study = brs.Study([0, 1], {"cost": "min"}, belief=brs.beliefs.NormalGamma(), seed=1, path="workers.db")
    study.run(simulate, 12, workers=2, timeout=60)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False, "protocol": "tcp://"}
    with LocalCluster(n_workers=1, **local) as cluster, Client(cluster) as client:
        study.run(simulate, 14, executor=client)
    result = brs.load("workers.db", belief=brs.beliefs.PyMC(build)).result()
    assert result.best() == 0
    result.to_arviz().to_netcdf("posterior.nc")
    result.report("report.html")


def use_the_command_line():
    Path("bench.toml").write_text('alternatives = ["a"]\n[attributes]\ncost = "min"\n')
    assert main(["extend", "bench.toml", "b"]) == main(["ask", "bench.toml", "--next", "2", "--out", "t.xlsx"]) == 0
    assert pd.read_excel("t.xlsx").alternative.tolist() == ["a", "b"]


if __name__ == "__main__":
    check_installed()
    runpy.run_path(str(Path(__file__).parents[1] / "examples" / "clinic.py"), run_name="__main__")
    use_workers_and_pymc()
    use_the_command_line()
