"""What one study is about, by position."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._util import Floats, Ints, Label, flag, is_mapping, unknown
from .alternatives import Params, SampledParams, parse_alternatives
from .arms import Arms
from .attribute_set import AttributeSet
from .attributes import as_attribute, parse_attributes, with_known_values
from .goal import Constraint, Goal, parse_constraints, terms_of
from .guess import Guess, Names
from .instances import parse_instances
from .quantities import Resolver
from .search import SearchSpace

# A posterior keeps a few matrices over the attributes for each alternative.
MAX_MATRIX_ENTRIES = 50_000_000


class Problem:
    """Fits a study's alternatives, `attributes`, `columns`, `arms` and `goal` to one another.

    Beliefs are shown the `modelled` problem, whose attributes are the `quantities`. In a search, the alternatives are
    the points of the `space` that the study holds, which at first may be none.
    """

    def __init__(
        self,
        alternatives: Any,
        attributes: Any,
        *,
        separate: bool = False,
        crn: bool = False,
        blocks: bool = False,
        points: tuple[float, ...] = (),
        constraints: Any = None,
        outputs: tuple[str, ...] | None = None,
        instances: Any = None,
        baseline: Any = None,
        select: int = 1,
        space: SearchSpace | None = None,
        outside: frozenset[Label] = frozenset(),
        has_proposals: bool = False,
        guess: Guess | None = None,
    ) -> None:
        """`baseline` is a label. If the alternatives lack it, they are those of a study that has left it out.

        `outside` has the labels of points that the `space` does not allow, whose runs were made elsewhere. A problem
        that `has_proposals` goes on beyond the study's own points with others that stand for the rest of the space.
        """
        attributes = attributes if isinstance(attributes, AttributeSet) else parse_attributes(attributes)
        if isinstance(alternatives, SearchSpace):
            space, alternatives = knowing(alternatives, attributes), alternatives.include
        self.space, self.outside, self.has_proposals = space, outside, has_proposals
        self.labels, self.params = ((), ()) if space and not alternatives else parse_alternatives(alternatives)
        self.names, self.shape = tuple(attributes), (len(self.labels), len(attributes))
        self.separate, self.points, self.instances = flag("separate", separate), points, parse_instances(instances)
        self.crn = flag("crn", crn) or bool(self.instances)
        self.blocks = flag("blocks", blocks)
        self._refuse_impossible()
        self.attributes = AttributeSet(attributes, self.labels, self.params)
        self.unpinned = [j for j, each in enumerate(self.attributes.described) if each.direction and self.shape[1] > 1]

        constraints = parse_constraints(constraints)
        parameters = self.parameters if constraints else {}
        resolver = Resolver(self.attributes, constraints, self.labels, parameters, outputs, self.separate)
        self.goal, self._select = self._goal(resolver, constraints, baseline, select), select
        self.columns, self.quantities = resolver.columns, tuple(resolver.quantities)
        if not self.quantities:
            raise ValueError(
                "Every attribute is known, so there is nothing to run; add one that is not, or a constraint on an "
                "output."
            )
        if self.blocks and "block" in (*self.columns.names, *(space.axes if space else ())):
            raise ValueError(
                "With blocks=True, tables name the block in the column 'block'; rename what has that name."
            )
        design = self.separate, self.crn, points, self.instances
        self.arms = Arms(self.labels, self.params, self.columns, *design, resolver.values_if_failed())
        self.trial_kinds = self.arms.kinds
        # In a modelled problem, the quantities that its attributes are.
        self.stands_for = self.quantities
        # A modelled problem has the guess of the one that it is `_made_from`.
        self.guess, self._made_from = guess, self

    def _refuse_impossible(self) -> None:
        if self.instances and ("instance" in self.names or self.points):
            raise ValueError("With instances, no attribute may be named 'instance' and the belief cannot be a trend.")
        if self.blocks and self.crn:
            raise ValueError(
                "blocks=True cannot go with crn=True or instances, which pair runs by their replication. For batches "
                "whose level shifts keep blocks=True, and for a simulator whose seeds are shared keep the other."
            )
        if self.shape[0] * self.shape[1] ** 2 > MAX_MATRIX_ENTRIES:
            raise ValueError(
                f"With {self.shape[1]} attributes the limit is {MAX_MATRIX_ENTRIES // self.shape[1] ** 2:,} "
                f"alternatives, not {self.shape[0]:,}; give fewer of either."
            )

    def _goal(self, resolver: Resolver, constraints: tuple[Constraint, ...], label: Any, select: int) -> Goal:
        baseline = None if label is None else self._positions.get(label)
        if baseline is None and (relative := [each for each in constraints if terms_of(each.text).factor]):
            cause = "there is none; name one of the alternatives with baseline="
            if label is not None:
                cause = f"the baseline {label!r} is dropped or keeps failing; bring it back, or change the limit"
            raise ValueError(f"The constraint {relative[0].text!r} is relative to the baseline, but {cause}.")
        limits = tuple(resolver.limit(each, baseline or 0) for each in constraints)
        label = label if baseline is None else self.labels[baseline]
        outside = np.array([each in self.outside for each in self.labels], dtype=bool) if self.outside else None
        count = max(min(select, self.shape[0]), 1)
        return Goal(count, limits, self.shape[0], baseline, label, is_search=self.space is not None, outside=outside)

    @cached_property
    def _positions(self) -> dict[Label, int]:
        # Tables hold labels as text, so "7" finds the label 7.
        return {key: i for i, label in enumerate(self.labels) for key in (label, str(label))}

    def position(self, label: Any) -> int:
        """Where `label` stands among the alternatives."""
        try:
            return self._positions[label]
        except (KeyError, TypeError):
            raise unknown("alternative", label, self.labels) from None

    @property
    def alternatives(self) -> dict[Label, Any]:
        """Label to parameters."""
        return dict(zip(self.labels, self.params, strict=True))

    @cached_property
    def parameters(self) -> dict[str, list[Any]]:
        """Each parameter's values over the alternatives, None where one lacks it."""
        names = self.space.axes if self.space else dict.fromkeys(name for params in self.params for name in params)
        return {name: [params.get(name) for params in self.params] for name in names}

    @property
    def searched(self) -> SearchSpace:
        """The `space`, for code that only a search reaches."""
        assert self.space is not None
        return self.space

    @cached_property
    def codes(self) -> Floats:
        """The points of a search, by (alternative, parameter)."""
        return self.searched.codes(self.params)

    @cached_property
    def guess_names(self) -> Names:
        return Names(self.attributes, self.quantities)

    @cached_property
    def guessed(self) -> Floats | None:
        """By (mean or sd, alternative, quantity), as beliefs see them, and NaN where the guess is silent."""
        if self._made_from is not self:
            return self._made_from.guessed
        return None if self.guess is None else self.guess.values(self.labels, self.params, self.guess_names)

    @property
    def stored_guess(self) -> Any:
        """What a file keeps of it. A search needs the source itself, of which only the presence is kept."""
        if self.guess is None:
            return None
        return (
            self.guess.source
            if self.space is not None and self.guess.source
            else self.guess.without_strangers(self.guess_names).stored
        )

    def guessed_at(self, codes: Floats) -> Floats | None:
        """Likewise for points of a search that it does not hold."""
        whole = self._made_from
        if whole.guess is None:
            return None
        labels = [f"\0{number}" for number in range(len(codes))]
        return whole.guess.values(labels, self.searched.points(codes), whole.guess_names)

    @property
    def is_paired(self) -> bool:
        """Whether runs are compared within a seed, an instance or a block, so that plain averages may mislead."""
        return self.crn or self.blocks

    @property
    def is_sampled(self) -> bool:
        """Whether the alternatives are a sample of many more."""
        return SampledParams in map(type, self.params)

    @cached_property
    def coords(self) -> dict[str, Any]:
        """The `alternative` and `attribute` coordinates, with labels as given."""
        mixed = len({isinstance(label, str) for label in self.labels}) > 1
        labels = np.array(self.labels, dtype=object if mixed else None)
        return {"alternative": labels, "attribute": np.array(self.names)}

    @cached_property
    def arm_coords(self) -> dict[str, Any]:
        """The coordinates of an array over the arms."""
        coords = {"alternative": self.coords["alternative"]}
        if self.separate:
            coords["attribute"] = np.array(self.columns.measured)
        elif self.points:
            coords["at"] = np.array(self.points)
        return coords

    def changed(self, **changes: Any) -> Problem:
        """The same problem, but for these arguments."""
        arguments: dict[str, Any] = {
            "attributes": self.attributes,
            "separate": self.separate,
            "crn": self.crn,
            "blocks": self.blocks,
            "points": self.points,
            "constraints": self.goal.constraints,
            "outputs": self.columns.further,
            "instances": self.instances or None,
            "baseline": self.goal.baseline_label,
            "select": self._select,
            "space": self.space,
            "outside": self.outside,
            "has_proposals": self.has_proposals,
            "guess": self.guess,
        }
        alternatives = changes.pop("alternatives") if "alternatives" in changes else self.alternatives
        return Problem(alternatives, **arguments | changes)

    def subset(self, rows: Iterable[int]) -> Problem:
        return self.changed(alternatives={self.labels[i]: self.params[i] for i in rows})

    def over(self, alternatives: Mapping[Label, Any], known: Mapping[str, Mapping[Label, float]]) -> Problem:
        """The same problem over other alternatives. `known` has, by attribute, the values of those that are new.

        A search works those out itself.
        """
        if self.space is None:
            guess = self.guess and self.guess.covering(list(alternatives), list(alternatives.values()))
            return self._over(alternatives, known, guess=guess)
        new = {label: params for label, params in alternatives.items() if label not in self._positions}
        allowed = self.space.allows(list(new.values()))
        outside = self.outside.union(label for label, allows in zip(new, allowed, strict=True) if not allows)
        return self._over(alternatives, self._known_of(new), outside=outside)

    def with_proposals(self, points: Sequence[Mapping[str, Any]]) -> Problem:
        """Its own alternatives, followed by these points, which in a search pass `where`."""
        prefix = "proposal "
        while any(str(label).startswith(prefix) for label in self.labels):
            prefix += "'"
        new: dict[Label, Any] = {f"{prefix}{number}": params for number, params in enumerate(points, 1)}
        return self._over(self.alternatives | new, self._known_of(new), has_proposals=True)

    def at(self, points: Sequence[Params]) -> Problem:
        """`with_proposals` for judging those points alone. Only a baseline, which limits may need, comes first."""
        return self.subset([] if self.goal.baseline is None else [self.goal.baseline]).with_proposals(points)

    def _known_of(self, new: Mapping[Label, Any]) -> dict[str, Any]:
        if self.space is None:  # A list cannot tell, and only asks about the modelled means of such points.
            return {self.names[j]: dict.fromkeys(new, own[0]) for j, own in self.attributes.known.items()}
        sources = self.searched.known.items()
        given = {name: replace(as_attribute(self.attributes[name]), known=source) for name, source in sources}
        found = {name: with_known_values(name, each, [*new], [*new.values()]) for name, each in given.items()}
        return {name: as_attribute(each).known for name, each in found.items()}

    def _over(self, alternatives: Mapping[Label, Any], known: Mapping[str, Any], **changes: Any) -> Problem:
        attributes = dict(self.attributes)
        for j, own in self.attributes.known.items():
            name, values = self.names[j], dict(zip(self.labels, own.tolist(), strict=True))
            attributes[name] = replace(self.attributes.described[j], known={**known[name], **values})
        return self.changed(alternatives=alternatives, attributes=attributes, **changes)

    @cached_property
    def is_plain(self) -> bool:
        """Whether the belief models just the attributes, as they are recorded or through their curves."""
        given = self.attributes
        return not (given.known or given.logs or given.statistics or self.goal.limits or self.columns.further)

    @cached_property
    def has_statistics(self) -> bool:
        """Whether runs must be turned into their contributions, even if each has one value of each output."""
        return any(each.is_derived or not each.statistic.is_average for each in self.quantities)

    @property
    def modelled(self) -> Problem:
        """The plain problem whose attributes are the `quantities`."""
        return self if self.is_plain else self._modelled

    @cached_property
    def _modelled(self) -> Problem:
        # These need no checking, and may be more than a user could name.
        attributes = AttributeSet({each.name: each.described for each in self.quantities}, self.labels, self.params)
        modelled = self.changed(attributes=attributes, constraints=None, outputs=None)
        vars(modelled).update(stands_for=self.quantities, _made_from=self)
        return modelled

    @cached_property
    def modelled_kinds(self) -> Ints:
        """For each kind of trial of the `modelled` problem, the kind that it is here."""
        if not self.separate:
            return np.arange(self.trial_kinds)
        return np.array([self.columns.measured_at.index(quantity.column) for quantity in self.quantities])

    def attribute_values(self, raw: Floats, alternative: Any) -> Floats:
        """Rows of the log as beliefs see the attributes. A whole trial is credited with the known ones."""
        attributes = self.attributes
        if self.is_plain:
            return attributes.through_curves(raw) if attributes.curves else raw
        values = raw[..., : self.shape[1]].copy()
        for j, known in {} if self.separate else attributes.known.items():
            values[..., j] = known[alternative]
        values[..., list(attributes.statistics)] = np.nan  # `Contributions` fills them in.
        return attributes.through_curves(values)

    def refuse_without_logarithm(self, raw: Floats, *, of_runs: bool = False) -> None:
        """The last axis of `raw` is over the attributes, or if it is `of_runs` over the log's columns."""
        sources = {each.attribute: each.column for each in self.quantities} if of_runs else {}
        for j in self.attributes.logs:
            if ((values := raw[..., sources.get(j, j)]) <= 0).any():
                raise ValueError(
                    f"{self.names[j]!r} has log=True, so its values must be above 0, not {np.nanmin(values):g}."
                )


def knowing(space: SearchSpace, attributes: Mapping[str, Any]) -> SearchSpace:
    """`space` with the sources of the known attributes. Values by label, as a study shows them, keep the old source."""
    known = {}
    for name, source in ((name, as_attribute(each).known) for name, each in attributes.items()):
        if is_mapping(source) and name not in space.known:
            raise ValueError(
                f"A search makes up its own labels, so the known {name!r} cannot go by label; give known= a function "
                "of the parameters."
            )
        if source is not None:
            known[name] = space.known[name] if is_mapping(source) else source
    return replace(space, known=known)
