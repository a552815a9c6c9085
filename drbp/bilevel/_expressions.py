"""Checking cvxpy expressions against the paper's form, and reading off their coefficients.

In that form an expression is affine in (x, y) for a fixed xi, and affine in xi for a fixed (x, y).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero
from scipy import sparse

from drbp._errors import InputError

Term = tuple[str, ...]
"""The kinds of a term's factors, sorted. ("x", "xi") is x times xi, and () is a constant."""

_KINDS = {
    "x": "the leader's decision",
    "y": "the follower's variable",
    "xi": "the uncertainty",
}
_PRODUCTS = (MulExpression, cp.kron, cp.conv, cp.convolve)
_LONGEST_QUOTE = 160


@dataclass(frozen=True)
class Part:
    """A place where expressions stand, the terms that it allows, and how to mend any others."""

    name: str
    allowed: tuple[Term, ...]
    advice: str


def quote(expression: Any) -> str:
    text = " ".join(str(expression).split())
    return f"`{text}`" if len(text) <= _LONGEST_QUOTE else f"`{text[:_LONGEST_QUOTE]}...`"


def as_inequalities(constraint: Any, part: Part) -> list[Any]:
    """Expressions that are at most zero exactly where the constraint holds."""
    if isinstance(constraint, Inequality | NonPos):
        return [constraint.expr]
    if isinstance(constraint, NonNeg):
        return [-constraint.expr]
    if isinstance(constraint, Equality | Zero):
        return [constraint.expr, -constraint.expr]
    raise InputError(
        f"In {part.name}, {quote(constraint)} is not a linear constraint. Use <=, >= or ==."
    )


class Symbols:
    """The leaves that make up x, y and xi. Each is flattened row by row, in the order given."""

    def __init__(self, x: Sequence[Any], y: Sequence[Any], xi: Sequence[Any]) -> None:
        groups = {"x": x, "y": y, "xi": xi}
        self._kinds = {leaf.id: kind for kind, leaves in groups.items() for leaf in leaves}
        self.d, self.n, self.k = (sum(leaf.size for leaf in leaves) for leaves in (x, y, xi))
        # One flat variable and one flat parameter stand in for the leaves. That fixes the order
        # of the columns, and leaves the user's objects untouched. Each has one spare entry.
        self._variable, self._parameter = cp.Variable(self.d + self.n + 1), cp.Parameter(self.k + 1)
        self._stand_ins = _cut_up(self._variable, [*x, *y]) | _cut_up(self._parameter, xi)

    def terms(self, node: Any, part: Part) -> set[Term]:
        """The kinds of term in an expression.

        Raises:
            InputError: It quotes the smallest piece of the expression that `part` cannot hold.
        """
        if node.is_complex():
            raise InputError(f"In {part.name}, {quote(node)} is complex. Use real numbers.")
        inner = [self.terms(argument, part) for argument in node.args]
        if not inner:
            found = {self._leaf_term(node, part)}
        elif isinstance(node, _PRODUCTS):
            found = {tuple(sorted(left + right)) for left in inner[0] for right in inner[1]}
        else:
            found = set().union(*inner)
            is_linear = (
                inner[1] == {()} if isinstance(node, DivExpression) else node.is_atom_affine()
            )
            if found != {()} and not is_linear:
                raise InputError(
                    f"In {part.name}, {quote(node)} is not linear. Write it with linear "
                    "constraints: abs(a) <= b, for example, as a <= b and -a <= b."
                )
        for term in sorted(found - {(), *part.allowed}):
            factors = " by ".join(_KINDS[kind] for kind in term)
            fault = f"multiplies {factors}" if len(term) > 1 else f"is {factors}"
            raise InputError(f"In {part.name}, {quote(node)} {fault}. {part.advice}")
        return found

    def _leaf_term(self, leaf: Any, part: Part) -> Term:
        if not isinstance(leaf, cp.Constant) and leaf.id in self._kinds:
            return (self._kinds[leaf.id],)
        if isinstance(leaf, cp.Variable):
            raise InputError(
                f"In {part.name}, nobody chooses {quote(leaf)}. Name it in `decisions`, or use "
                "it in the follower's problem."
            )
        if leaf.value is None:
            raise InputError(
                f"In {part.name}, the parameter {quote(leaf)} has no value. Give it one, or name "
                "it in `uncertainty`."
            )
        if not np.isfinite(leaf.value.data if sparse.issparse(leaf.value) else leaf.value).all():
            raise InputError(
                f"In {part.name}, {quote(leaf)} is blank or infinite. Give finite numbers."
            )
        return ()

    def coefficients(self, expressions: Sequence[Any]) -> list[sparse.csr_array]:
        """k + 1 matrices M of shape (entries, d + n + 1), for expressions that passed `terms`.

        Stacked, the expressions equal (M[0] xi[0] + ... + M[k - 1] xi[k - 1] + M[k]) @ (x, y, 1).
        """
        if not expressions:
            return [sparse.csr_array((0, self._variable.size))] * (self.k + 1)
        # The variable's spare entry keeps a problem with constant expressions from being trivial.
        spare = self._variable[-1]
        rows = [cp.vec(self._substitute(item), order="C") + spare for item in expressions]
        carrier = cp.Problem(cp.Minimize(0), [Zero(cp.hstack(rows))])

        def at(xi: Any) -> sparse.csr_array:
            self._parameter.value = xi
            # cvxpy compiles once and is only asked for its matrices, which state A v - b = 0.
            data = carrier.get_problem_data(cp.CLARABEL, ignore_dpp=not is_dpp)[0]
            return sparse.hstack([data["A"][:, :-1], -data["b"][:, None]], format="csr")

        is_dpp = carrier.is_dpp()
        base = sparse.csr_array(at(np.zeros(self.k + 1)))
        return [*(sparse.csr_array(at(unit)) - base for unit in np.eye(self.k + 1)[:-1]), base]

    def _substitute(self, node: Any) -> Any:
        if not any(leaf.id in self._kinds for leaf in (*node.variables(), *node.parameters())):
            return cp.Constant(node.value)
        if not node.args:
            return self._stand_ins[node.id]
        return node.copy([self._substitute(argument) for argument in node.args])


def _cut_up(flat: Any, leaves: Sequence[Any]) -> dict[int, Any]:
    """For each leaf's id, the next entries of `flat` in that leaf's shape."""
    ends = np.cumsum([leaf.size for leaf in leaves], dtype=int)
    return {
        leaf.id: cp.reshape(flat[end - leaf.size : end], leaf.shape, order="C")
        for leaf, end in zip(leaves, ends, strict=True)
    }
