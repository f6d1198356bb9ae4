"""Things that are linked through what they share."""

import numpy as np

from .types import Ints


def linked_groups(member: Ints, block: Ints, count: int) -> Ints:
    """Numbers `count` members from 0 by the group that shared blocks link them into. Each entry is a membership."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    blocks, block = np.unique(block, return_inverse=True)
    first = np.zeros(len(blocks), np.int64)
    first[block] = member
    links = coo_array((np.ones(len(member), bool), (member, first[block])), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)
