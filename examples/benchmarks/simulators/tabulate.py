"""Tabulate SimOpt's models for savings.py.

python examples/benchmarks/simulators/tabulate.py [TABLE ...]

Needs ``simoptlib==1.2.4`` and not bayes_rs. It pins NumPy, so give it an environment of its own.
"""

import argparse
import itertools
import os
import time
from importlib import import_module
from pathlib import Path

import numpy as np

CACHE = Path(__file__).parents[1] / ".cache"
MODELS = {}


def tabulated(model, replications, attributes, **levels):
    """Registers a function from parameters to the model's factors and to what reads the attributes off a run."""

    def register(setup):
        MODELS[setup.__name__] = model, replications, attributes, levels, setup
        return setup

    return register


@tabulated(
    "sscont.SSCont",
    3000,
    {"cost": "min", "service": "max"},
    s=range(300, 1101, 100),
    size=(100, 200, 400, 600, 800, 1000),
)
def inventory(s, size):
    return {"s": s, "S": s + size}, lambda out: (out["avg_order_costs"] + out["avg_holding_costs"], out["on_time_rate"])


@tabulated(
    "dualsourcing.DualSourcing",
    2000,
    {"cost": "min", "penalty": "min"},
    regular=range(80, 151, 10),
    expedited=range(20, 81, 10),
)
def sourcing(regular, expedited):
    factors = {"n_days": 60, "order_level_reg": regular, "order_level_exp": expedited}
    return factors, lambda out: (
        out["average_ordering_cost"] + out["average_holding_cost"],
        out["average_penalty_cost"],
    )


@tabulated("mm1queue.MM1Queue", 1000, {"sojourn": "min", "cost": "min"}, rate=np.linspace(1.55, 4.45, 30).round(2))
def queue(rate):
    # Customers arrive at rate 1.5, so the slowest server is busy 97% of the time. The cost is SimOpt's own.
    return {"mu": rate, "warmup": 20, "people": 100}, lambda out: (out["avg_sojourn_time"], 0.1 * rate**2)


@tabulated(
    "san.SAN",
    2000,
    {"missed": "min", "cost": "min"},
    early=(0.4, 0.7, 1.0, 1.6),
    middle=(0.4, 0.7, 1.0, 1.6),
    late=(0.4, 0.7, 1.0, 1.6),
)
def deadline(early, middle, late):
    # Mean durations of the tasks in three phases of a project. As in SimOpt, a task costs 1 / its mean.
    means = (early,) * 4 + (middle,) * 5 + (late,) * 4
    cost = sum(1 / mean for mean in means)
    return {"arc_means": means}, lambda out: (out["longest_path_length"] > 6, cost)


@tabulated("cntnv.CntNV", 2000, {"profit": "max", "unmet": "min"}, quantity=np.linspace(0.015, 0.6, 40).round(3))
def newsvendor(quantity):
    return {"order_quantity": quantity}, lambda out: (out["profit"], out["stockout_qty"])


@tabulated(
    "dynamnews.DynamNews",
    1500,
    {"profit": "max", "sold_out": "min"},
    premium=(3, 7, 11, 15),
    standard=(5, 9, 13, 17),
    budget=(6, 11, 16, 21),
)
def assortment(premium, standard, budget):
    # At the default, equal prices it would not matter which product a customer takes.
    factors = {"num_prod": 3, "c_utility": [1.0, 1.4, 1.7], "price": [14, 9, 6], "cost": [8, 5, 3]}
    return factors | {"init_level": [premium, standard, budget]}, lambda out: (out["profit"], out["n_prod_stockout"])


@tabulated(
    "hotel.Hotel",
    300,
    {"revenue": "max", "rooms": "min"},
    rooms=range(10, 101, 10),
    discounted=(0.2, 0.4, 0.6, 0.8, 1.0),
)
def hotel(rooms, discounted):
    # Products alternate between the rack rate and the discount rate.
    factors = {"num_rooms": rooms, "booking_limits": [rooms, round(discounted * rooms)] * 28}
    return factors, lambda out: (out["revenue"], rooms)


@tabulated(
    "tableallocation.TableAllocation",
    1000,
    {"revenue": "max", "seats": "min"},
    twos=(2, 5, 8),
    fours=(1, 4, 7),
    sixes=(1, 3, 5),
    eights=(1, 4),
)
def restaurant(twos, fours, sixes, eights):
    seats = 2 * twos + 4 * fours + 6 * sixes + 8 * eights
    factors = {"num_tables": [twos, fours, sixes, eights], "capacity": seats}
    return factors, lambda out: (out["total_revenue"], seats)


@tabulated(
    "network.Network",
    1000,
    {"delay": "min", "cost": "min"},
    networks=range(4, 11),
    decay=(0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.15),
)
def network(networks, decay):
    # Each network in use is slower and cheaper than the one before, and gets `decay` times its share of messages.
    shares = decay ** np.arange(10) * (np.arange(10) < networks)
    shares /= shares.sum()
    cost = shares @ (0.1 / np.arange(1, 11))
    # The model reports only a total cost. With processing all but free, that is the mean delay.
    factors = {"n_messages": 100, "cost_time": [0.01] * 10, "cost_process": [1e-12] * 10}
    return factors | {"process_prob": shares.tolist()}, lambda out: (out["total_cost"], cost)


@tabulated(
    "amusementpark.AmusementPark",
    400,
    {"lost": "min", "crowd": "min"},
    small_rides=(2, 6, 15),
    big_rides=(2, 6, 15, 40),
    main_ride=(2, 6, 15, 40),
)
def park(small_rides, big_rides, main_ride):
    factors = {"time_open": 30.0, "queue_capacities": [small_rides] * 4 + [big_rides] * 2 + [main_ride]}
    return factors, lambda out: (out["percent_departed"], out["average_number_in_system"])


def save(name, runs, parameters, attributes):
    """`runs` is by (alternative, replication, attribute); `attributes` maps each name to "min" or "max"."""
    CACHE.mkdir(exist_ok=True)
    unfinished = CACHE / f"{name}.{os.getpid()}.npz"
    np.savez(
        unfinished,
        runs=runs,
        parameters=list(parameters[0]),
        settings=[list(each.values()) for each in parameters],
        attributes=list(attributes),
        goals=list(attributes.values()),
    )
    unfinished.replace(CACHE / f"{name}.npz")


def tabulate(name):
    """A replication has the same random streams in every alternative."""
    # The same numbers as the default backend, several times faster.
    os.environ.setdefault("MRG32K3A_BACKEND", "rust")
    from mrg32k3a.mrg32k3a import MRG32k3a

    path, replications, attributes, levels, setup = MODELS[name]
    module, _, model_name = path.partition(".")
    kind = getattr(import_module(f"simopt.models.{module}"), model_name)
    parameters = [dict(zip(levels, values, strict=True)) for values in itertools.product(*levels.values())]
    models = [(kind(factors), read) for factors, read in (setup(**each) for each in parameters)]
    streams = [MRG32k3a(s_ss_sss_index=[0, source, 0]) for source in range(kind.n_rngs)]
    runs = np.empty((len(models), replications, len(attributes)))
    for replication in range(replications):
        for row, (model, read) in enumerate(models):
            for stream in streams:
                stream.reset_subsubstream()
            model.before_replicate(streams)
            runs[row, replication] = read(model.replicate()[0])
        for stream in streams:
            stream.advance_subsubstream()
    save(name, runs, parameters, attributes)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(MODELS)}; by default those not yet made")
    names = parser.parse_args().tables
    if strange := set(names) - set(MODELS):
        parser.error(f"no such table: {', '.join(sorted(strange))}")
    for name in names or [name for name in MODELS if not (CACHE / f"{name}.npz").exists()]:
        start = time.process_time()
        tabulate(name)
        print(f"{name}: {time.process_time() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
