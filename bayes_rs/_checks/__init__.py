"""Whether a study's runs bear out what its result assumes. A check only reports, and changes no estimate.

To add one, write a function from a decision to a `Fault` or None, and name it in `_CHECKS`.
"""

from weakref import WeakKeyDictionary

from .._decision import Decision
from .drift import drift
from .failures import failures
from .fault import Fault
from .fit import fit
from .noise import noise
from .outlier import outlier

__all__ = ["Fault", "checks_of"]

_CHECKS = (drift, outlier, failures, noise, fit)
_found: WeakKeyDictionary[Decision, dict[str, Fault | None]] = WeakKeyDictionary()


def checks_of(decision: Decision) -> dict[str, Fault | None]:
    """By name, what each check found. One that passes, or does not apply, has None."""
    if decision not in _found:
        applies = decision.snapshot.estimate is not None and len(decision.snapshot.trials)
        _found[decision] = {check.__name__: check(decision) if applies else None for check in _CHECKS}
        if (table := decision.snapshot.table) is not None and table.has_others:
            # The reader has made this one, since a study keeps no other columns.
            fault = Fault(table.suspect[0], "", options=table.suspect[1:]) if table.suspect else None
            _found[decision] = {"columns": fault, **_found[decision]}
    return _found[decision]
