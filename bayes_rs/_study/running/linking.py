"""Trials that make up for gaps in a design of blocks, such as a table or failed trials may leave."""

import numpy as np

from ..._record import Record
from ..._util import Ints, linked_groups


def arm_to_link(record: Record) -> int | None:
    """The least run of the arms that no block links to the largest group, if there are any."""
    for kind in range(kinds := record.problem.trial_kinds):
        group, kept = _groups(record, kind)[0], np.delete(np.arange(len(record.issued)), record.left_out())
        apart = kept[group[kept] != np.bincount(group[kept]).argmax()]
        if len(apart := apart[record.has_instances_left()[apart * kinds + kind]]):
            return int(apart[record.issued[apart, kind].argmin()]) * kinds + kind
    return None


def block_to_join(record: Record, arm: int) -> int | None:
    """A replication that `arm` has not had and a rival has, by preference one to which nothing links it yet."""
    own, kind = divmod(arm, record.problem.trial_kinds)
    if record.next_replication[arm] == record.issued.flat[arm] == record.next_replication.max():
        return None
    group, alternative, replication = _groups(record, kind)
    spent = [each.replication for each in record.failures if each.arm == arm]
    if not record.problem.instances:
        spent += [each.replication for each in record.retracted.values() if each.arm == arm]
    lacked = ~np.isin(replication, [*replication[alternative == own].tolist(), *spent])
    linking = lacked & (group[alternative] != group[own])
    return int(replication[linking if linking.any() else lacked].min()) if lacked.any() else None


def _groups(record: Record, kind: int) -> tuple[Ints, Ints, Ints]:
    """Each alternative's group, and the alternatives and replications of the trials of `kind` that are in or out."""
    log, out = record.outcomes.rows(), np.array([each[:2] for each in record.open_trials.values()], np.int64)
    arm, replication = np.concatenate([[log.arm, log.replication], out.reshape(-1, 2).T], axis=1)
    alternative, kinds = np.divmod(arm, record.problem.trial_kinds)
    counts = (arm >= 0) & (kinds == kind) & ~np.isin(alternative, record.left_out())
    alternative, replication = alternative[counts], replication[counts]
    return linked_groups(alternative, replication, len(record.issued)), alternative, replication
