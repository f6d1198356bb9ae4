"""A fixed list of test cases, and the order in which all alternatives meet them."""

import hashlib
import itertools
import json
from collections import Counter
from typing import Any

import numpy as np

from .._util import Label, listing

MAX_INSTANCES = 1_000_000


def parse_instances(given: Any) -> tuple[Label, ...]:
    """Empty for a study without instances."""
    if given is None:
        return ()
    if isinstance(given, str | bytes | set | frozenset) or not np.iterable(given) or hasattr(given, "columns"):
        raise TypeError(f"instances must be a list of str or int, such as range(500), not a {type(given).__name__}.")
    items = itertools.islice(given, MAX_INSTANCES + 1)
    instances = tuple(item.item() if isinstance(item, np.generic) else item for item in items)
    if strange := [item for item in instances if isinstance(item, bool) or not isinstance(item, str | int)]:
        raise TypeError(
            f"An instance must be a str or an int, not {strange[0]!r}. Give names or positions, and look each case "
            "up by trial.instance."
        )
    if not 2 <= len(instances) <= MAX_INSTANCES:
        raise ValueError(f"Give between 2 and {MAX_INSTANCES:,} instances.")
    # Compared as text, because tables could not tell 1 from "1".
    if repeated := [text for text, count in Counter(map(str, instances)).items() if count > 1]:
        raise ValueError(f"Duplicate instance: {listing(repeated)}. Each must appear once.")
    return instances


def shuffled(instances: tuple[Label, ...], seed: int) -> list[Label]:
    """By a hash, since a stored study needs the same order under every version of NumPy."""
    return sorted(
        instances, key=lambda each: hashlib.blake2b(json.dumps([seed, each]).encode(), digest_size=8).digest()
    )
