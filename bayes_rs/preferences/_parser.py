"""Reads a statement such as ``1.5 <= a / b <= 4`` into linear constraints on the weights."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple, NoReturn

MAX_LENGTH = 2000
_MAX_DEPTH = 30

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?)
      | (?P<name>[^\W\d][\w.]*|`[^`]+`)
      | (?P<symbol><=|>=|==|[-+*/()<>=])
    )""",
    re.VERBOSE,
)
_HYPHENATED = re.compile(r"[^\W\d][\w.]*(?:-[\w.]+)*")
_TYPOGRAPHY = {"≤": "<=", "≥": ">=", "\N{MULTIPLICATION SIGN}": "*", "\N{MINUS SIGN}": "-"}
_RELATIONS = ("<=", ">=", "<", ">", "=", "==")

# Coefficients by attribute name, with the constant under None.
Linear = dict[str | None, float]
_ONE: Linear = {None: 1.0}


class Constraint(NamedTuple):
    """`terms` related to zero by "<=", "<" or "="."""

    terms: Linear
    relation: str


class _Ratio(NamedTuple):
    top: Linear
    bottom: Linear = _ONE

    @property
    def is_constant(self) -> bool:
        return set(self.top) == set(self.bottom) == {None}

    def times(self, factor: float) -> "_Ratio":
        return _Ratio({name: factor * value for name, value in self.top.items()}, self.bottom)


def parse(statement: str, names: Collection[str] | None = None) -> list[Constraint]:
    """The constraints that `statement` makes, one for each comparison in it.

    The attributes' `names` tell a hyphen from a minus sign. Without them, either reading will do.
    """
    if not isinstance(statement, str):
        raise TypeError(f"A statement is text, as in Statements('a >= b', 'b >= 0.2'), not {statement!r}.")
    if len(statement) > MAX_LENGTH:
        raise ValueError(f"A statement may have {MAX_LENGTH:,} characters, not {len(statement):,}; split it.")
    try:
        return _Parser(statement, names).comparisons()
    except ValueError:
        if names is not None:
            raise
    return _Parser(statement, ()).comparisons()


class _Parser:
    """Recursive descent over sums, products and brackets."""

    def __init__(self, statement: str, names: Collection[str] | None) -> None:
        self.statement = statement
        self.tokens: list[tuple[str, str]] = []
        pieces = statement.strip().split("`")
        pieces[::2] = [piece.translate(str.maketrans(_TYPOGRAPHY)) for piece in pieces[::2]]
        text, position = "`".join(pieces), 0
        while position < len(text):
            match = _TOKEN.match(text, position)
            if match is None or match.lastgroup is None:
                self.fail(f"{text[position:].lstrip()[0]!r} has no meaning here; put unusual names in `backticks`")
            kind, token, start = match.lastgroup, match[match.lastgroup], match.start(match.lastgroup)
            if kind == "name" and names is not None and (word := _HYPHENATED.match(text, start)):
                token = self.name_in(word[0], names)
            self.tokens.append((kind, token))
            position = start + len(token)
        self.tokens = [("end", "the end"), *reversed(self.tokens)]

    def name_in(self, word: str, names: Collection[str]) -> str:
        """The longest attribute that a hyphenated word begins with, or else the whole word."""
        parts = word.split("-")
        found = next((name for n in range(len(parts), 0, -1) if (name := "-".join(parts[:n])) in names), word)
        if "-" in found and found in names and all(part in names for part in found.split("-")):
            self.fail(f"{found!r} may be a name or a difference; put it in `backticks`, or spaces around the minus")
        return found

    def fail(self, why: str) -> NoReturn:
        raise ValueError(f"Cannot read the statement {self.statement!r}: {why}.")

    def take(self, *symbols: str) -> str | None:
        kind, text = self.tokens[-1]
        return self.tokens.pop()[1] if kind == "symbol" and text in symbols else None

    def comparisons(self) -> list[Constraint]:
        constraints, left = [], self.sum(0)
        while relation := self.take(*_RELATIONS):
            right = self.sum(0)
            low, high = (right, left) if relation[0] == ">" else (left, right)
            # Denominators are positive, so the numerator of the difference has its sign.
            terms = self.add(low, high.times(-1)).top
            if not all(map(math.isfinite, terms.values())):
                self.fail("a number in it is too large")
            constraints.append(Constraint(terms, relation.replace(">", "<").replace("==", "=")))
            left = right
        kind, text = self.tokens[-1]
        if kind != "end":
            self.fail(f"did not expect {text!r}; put names with spaces in `backticks`, and give each statement apart")
        if not any(name for constraint in constraints for name in constraint.terms):
            self.fail("it must compare weights with <=, >= or =, as in 'wait >= 2 * cost'")
        return constraints

    def sum(self, depth: int) -> _Ratio:
        total = self.product(depth)
        while sign := self.take("+", "-"):
            total = self.add(total, self.product(depth).times(-1 if sign == "-" else 1))
        return total

    def product(self, depth: int) -> _Ratio:
        value = self.factor(depth)
        while True:
            if self.take("/"):
                value = self.divide(value, self.factor(depth))
            elif self.take("*") or (value.is_constant and (self.tokens[-1][0] == "name" or self.tokens[-1][1] == "(")):
                other = self.factor(depth)
                if not (value.is_constant or other.is_constant):
                    self.fail("it is not linear, since weights are multiplied together")
                value = other.times(value.top[None]) if value.is_constant else value.times(other.top[None])
            else:
                return value

    def factor(self, depth: int) -> _Ratio:
        if depth > _MAX_DEPTH:
            self.fail(f"it nests more than {_MAX_DEPTH} deep")
        if sign := self.take("+", "-"):
            return self.factor(depth + 1).times(-1 if sign == "-" else 1)
        if self.take("("):
            inner = self.sum(depth + 1)
            if not self.take(")"):
                self.fail("a bracket is not closed")
            return inner
        kind, text = self.tokens.pop()
        if kind == "name":
            return _Ratio({text.strip("`"): 1.0})
        if kind != "number":
            self.fail(f"expected a name or a number before {text if kind == 'end' else repr(text)}")
        return _Ratio({None: float(text[:-1]) / 100 if text.endswith("%") else float(text)})

    def add(self, left: _Ratio, right: _Ratio) -> _Ratio:
        if left.is_constant:
            left, right = right, left
        if right.is_constant:
            right = _Ratio(left.bottom, left.bottom).times(right.top[None])
        if left.bottom != right.bottom:
            self.fail("it is not linear; compare a ratio of weights with a number")
        return _Ratio({n: left.top.get(n, 0) + right.top.get(n, 0) for n in left.top | right.top}, left.bottom)

    def divide(self, top: _Ratio, bottom: _Ratio) -> _Ratio:
        if not any(bottom.top.values()):
            self.fail("it divides by zero")
        if bottom.is_constant:
            return top.times(1 / bottom.top[None])
        if not top.bottom == bottom.bottom == _ONE or min(bottom.top.values()) < 0:
            self.fail("it is not linear; divide only by a number or a sum of weights")
        return _Ratio(top.top, bottom.top)
