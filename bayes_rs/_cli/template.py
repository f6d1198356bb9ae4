"""``init``: a study file to start from."""

from argparse import Namespace

from .shells import quoted
from .terminal import say

_TEMPLATE = """\
# A bayes-rs study. Its runs are stored beside this file, under the same name ending in .db.
# Once there are runs, the attributes' names, seed, separate, crn and blocks must stay as they are.
# Alternatives may be added.

seed = 1            # fixes the seed of every trial
# version = "1.0"   # of the simulator; runs of another version are then refused
# baseline = "nurses=3, doctors=1"   # what is done today; results then open with the gain over it
# select = 3        # how many alternatives will be chosen
# initial = 5       # runs of each alternative before the policy takes over
# separate = true   # a trial measures one attribute rather than all
# instances = ["a.dat", "b.dat"]   # fixed test cases, for {instance}; a number n stands for 0 to n - 1

# Alternatives share the seed of each replication, so that noise cancels when they are compared. This saves many
# runs if the simulator draws its scenario from {seed}. For physical measurements, which have no seed, delete it.
crn = true

# In its place, for runs that are made in batches whose level may shift, as in a lab from week to week. Each sheet
# from `bayes-rs ask --next N` is then a block, and alternatives are compared within blocks.
# blocks = true

# What is known of the decision-maker's weights. Without it, all weights are equally likely.
# preferences = ["wait >= cost", "cost >= 0.2"]

# Limits that the choice must meet, on an attribute, a parameter or a further output of the command.
# constraints = ["wait <= 60", "P(wait > 100) <= 0.05"]

# Any built-in belief or policy: its name, or a table of its name and arguments.
# belief = { name = "NormalGamma", variance = { cost = 0 } }
# policy = "KnowledgeGradient"

# Every combination of these levels is an alternative.
[grid]
nurses = [2, 3, 4]
doctors = [1, 2]

# Or, in place of [grid], each alternative by its label, with its parameters.
# [alternatives]
# lean = { nurses = 2, doctors = 1 }
# "full staff" = { nurses = 4, doctors = 2 }

# Or a space to search, in which the study proposes points as it learns. Any [alternatives] are then included in it.
# [space]
# nurses = { low = 2, high = 12, step = 1 }
# overtime = { low = 0, high = 8 }
# triage = ["nurse", "doctor"]

# What a run measures: "min", "max", the values of utility 0 and 1, or a curve of [value, utility] points.
[attributes]
wait = { worst = 120, best = 0 }
cost = "min"
# comfort = { curve = [[0, 0], [5, 0.8], [10, 1]] }

# What you would guess before any run, by label: a number, or a likely range. The runs learn how far to trust it.
# [guess]
# "nurses=2, doctors=1" = { wait = [40, 90], cost = 1500 }

# For `bayes-rs run` only. The command starts in this file's folder, without a shell, and must print a
# JSON object such as {"wait": 31.2, "cost": 1840}. Its arguments may hold any parameter in braces, and
# {seed}, {replication}, {alternative}, {trial}, {block} and {attribute}.
[run]
# command = ["python", "simulate.py", "--nurses", "{nurses}", "--doctors", "{doctors}", "--seed", "{seed}"]
budget = 100        # runs in all, with those already stored
# batch = 20        # trials to choose at a time, which with blocks make one
workers = 1         # commands to run at once
timeout = 3600      # seconds that one command may take
on_error = "raise"  # or "skip": record the failure and go on

# End before the budget is spent, at the first rule that is met.
[stop]
# confidence = 0.95
# tolerance = 0.01        # the shortfall in utility that still counts as right
# expected_loss = 0.001
# seconds = 28800
"""


def init(arguments: Namespace) -> None:
    path = arguments.study
    if path.suffix.lower() != ".toml":
        raise ValueError(f"{path}: end the name of a study in .toml.")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(_TEMPLATE)
    except FileExistsError:
        raise ValueError(f"{path} exists and was left as it is; choose another name.") from None
    name = quoted(str(path))
    say(
        f"Wrote {path}. Put in your alternatives and attributes, then do one of:",
        f"  bayes-rs ask {name} --next 30 --out trials.csv",
        f"  bayes-rs run {name}",
    )
