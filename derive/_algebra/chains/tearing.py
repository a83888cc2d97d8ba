"""Where no move applies, one quantity is taken as known, so that the rest follows and one equation is left.

Engineers call that tearing. The quantity is an unknown, or one such as the force of infection, the size of
the population, or the ratio of two enzymes, in which the equations are linear.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations

import sympy as sp

from derive._algebra.chains.chain import Chain, symbols_reached
from derive._algebra.chains.elimination import Elimination, NoSolution, Unsolved
from derive._algebra.chains.exact import have_no_common_root
from derive._algebra.chains.faces import Face
from derive._algebra.chains.groups import Groups
from derive._algebra.chains.polish import finished_chain
from derive._algebra.chains.rows import symbols_of
from derive._algebra.signs import POSITIVE, evident
from derive._limits import Effort
from derive._syntax.size import size

Tear = Callable[[Elimination], None]


class TearSearch:
    """The search on all the faces of one system, which share its budget of work."""

    def __init__(self, groups: Groups) -> None:
        self._groups = groups
        self._work = 0

    def chain(self, face: Face, balances: Sequence[sp.Expr], totals: Sequence[sp.Expr]) -> Chain | None:
        """Return the solutions on a face, with as few equations as are found; None if there are none."""
        state = None
        try:
            state = Elimination(balances, totals, face.unknowns, self._groups)
            state.settle()
        except NoSolution:
            if state is not None and state.doubts:
                raise Unsolved("pivots") from None
            return None
        try:
            done = self._finished(state)
        except NoSolution:
            return None
        chain = finished_chain(done, face, [*balances, *totals])
        if not done.is_overdetermined:
            return chain
        if chain.is_exhaustive and have_no_common_root(chain, chain.equations, self._groups):
            return None
        raise Unsolved("overdetermined")

    def _finished(self, state: Elimination) -> Elimination:
        while state.rows:
            is_long = size(sp.Tuple(*(row.formula for row in state.rows))) > Effort.REWRITE
            is_hopeless = len(state.tears) > Effort.EXHAUSTIVE or (is_long and bool(state.tears))
            if is_hopeless or self._work > 2 * Effort.TEARING:
                raise Unsolved("length")
            state = self._best_tear(state)
        for x in list(state.unknowns):  # which no equation holds, so that they run along a continuum
            state.tear(x)
        return state

    def _best_tear(self, state: Elimination) -> Elimination:
        """Return the state with no rows left, if one tear at most gets there, or else after the best."""
        untorn = self._tried(state, Elimination.force)
        if untorn is not None and not untorn.rows:
            return untorn
        finished, unfinished = [], []
        for tear in _tears(state):
            torn = self._tried(state, tear, Elimination.settle)
            forced = None if torn is None else self._tried(torn, Elimination.force)
            if forced is not None and not forced.rows:
                finished.append(forced)
            elif torn is not None and not torn.meanings.keys() - state.meanings.keys():
                unfinished.append(torn)
            budget = Effort.TEARING if finished or unfinished else 2 * Effort.TEARING
            if self._has_enough(finished) or self._work > budget:
                break
        if finished:
            return min(finished, key=_drawbacks)
        if not unfinished:
            raise Unsolved("length")
        return min(unfinished, key=lambda torn: (len(torn.unknowns), _drawbacks(torn)))

    def _has_enough(self, finished: Sequence[Elimination]) -> bool:
        """Return whether there is a sound chain with no radical, and a few to choose from."""
        is_sound = any(not any(_drawbacks(state)[:3]) for state in finished)
        return is_sound and (len(finished) > 2 or self._work > Effort.TEARING // 4)

    def _tried(self, state: Elimination, *moves: Tear) -> Elimination | None:
        """Return a copy of the state after the moves; None if they take too long, or prove nothing."""
        other = state.copy()
        try:
            for move in moves:
                move(other)
        except NoSolution:
            if not other.doubts:
                raise
            return None
        except Unsolved:
            return None
        finally:
            self._work += other.work
        return other


def _drawbacks(state: Elimination) -> tuple[bool, bool, int, int, int]:
    """Return what speaks against a chain, from the gravest down."""
    formulas = [*state.links.values(), *state.closing]
    used = symbols_reached(formulas, state.groups.definitions)
    formulas += [definition for name, definition in state.groups.definitions.items() if name in used]
    length = sum(map(size, formulas))
    unsigned = sum(evident(value) != POSITIVE for x, value in state.links.items() if x.is_positive)
    length += Effort.PLAIN * (unsigned + len(state.positive))  # each brings a condition
    return state.is_overdetermined, not state.is_safe, state.radicals, len(state.meanings), length


def _tears(state: Elimination) -> Iterator[Tear]:
    """Yield the tears to try, the most promising first."""
    kernels = list(dict.fromkeys(k for row in state.rows for k in row.terms if not k.is_Atom))
    uses = Counter(x for kernel in kernels for x in symbols_of(kernel))
    in_rows = [x for x in state.unknowns if any(x in row.unknowns for row in state.rows)]
    ranked = sorted(in_rows, key=lambda x: -uses[x])
    for x in ranked[: Effort.EXHAUSTIVE]:
        yield partial(Elimination.tear, x=x)
    yield from _quantities(state, kernels, ranked)
    for x in ranked[Effort.EXHAUSTIVE :]:
        yield partial(Elimination.tear, x=x)


def _quantities(
    state: Elimination, kernels: Sequence[sp.Expr], ranked: Sequence[sp.Symbol]
) -> Iterator[Tear]:
    """Yield the tears of rates per head, of shared denominators, and of ratios of two unknowns."""
    name = sp.Dummy(f"u{len(state.tears)}", positive=True)

    def commonest(formulas: Sequence[sp.Expr]) -> list[sp.Expr]:
        joint = [
            f for f in formulas if len(symbols_of(f).intersection(ranked)) > 1 and evident(f) == POSITIVE
        ]
        return [formula for formula, count in Counter(joint).most_common(2) if count > 1]

    def tear(meaning: sp.Expr, rewritten: Callable[[sp.Expr], sp.Expr]) -> Tear:
        return partial(Elimination.tear_quantity, name=name, meaning=meaning, rewritten=rewritten)

    factors = [(kernel, factor) for kernel in kernels for factor in sp.Mul.make_args(kernel)]
    for rate in commonest([kernel / factor for kernel, factor in factors if factor.is_Symbol]):
        yield tear(rate, partial(_per_head, rate=rate, name=name))
    for total in commonest([factor.base for _, factor in factors if factor.is_Pow and factor.exp == -1]):
        yield tear(total, partial(sp.Basic.xreplace, rule={total: name}))
    partners = Counter(factor for kernel, factor in factors if factor.is_Symbol and factor.is_positive)
    catalysts = [x for x in ranked if partners[x] > 1][: Effort.EXHAUSTIVE + 1]
    for x, y in combinations(catalysts, 2):
        if not any({x, y} <= symbols_of(kernel) for kernel in kernels):
            yield tear(x / y, lambda kernel: kernel)


def _per_head(kernel: sp.Expr, rate: sp.Expr, name: sp.Symbol) -> sp.Expr:
    """Return the kernel with the name for the rate, if it is that rate times one unknown."""
    heads = kernel / rate
    return name * heads if heads.is_Atom else kernel
