"""Theorems that decide the stability of a block from its structure, with no Hurwitz determinant."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import get_args

import sympy as sp

from derive._algebra.parametrisation import SignProof
from derive._algebra.rational import is_finite, linear_solutions, multiplied
from derive._algebra.sign_sets import NEGATIVE
from derive._algebra.simplify import simplify
from derive._algebra.stability import strong_components
from derive._algebra.substitution import substitute
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.blocks import Block
from derive._theory.equilibria.comparison import Comparison, Sums, comparison_matrix, margins, without_pools
from derive._theory.equilibria.criteria import Criterion, criterion_as_written, criterion_at
from derive._theory.equilibria.loop_gains import Elimination, shortest_elimination
from derive._theory.system import full_system


@dataclass(frozen=True, eq=False, kw_only=True)
class Structure:
    """A reason why a block is stable exactly when the `criteria` hold: always, if there are none."""

    variables: tuple[sp.Symbol, ...]
    criteria: tuple[Criterion, ...] = ()
    premises: tuple[sp.Expr, ...] = ()  # positive by the steady-state equations, and so give entries a sign
    determinant: sp.Expr | None = None  # of the characteristic matrix at the neutral root, from what is shown


@dataclass(frozen=True, eq=False, kw_only=True)
class ComplexBalance(Structure):
    """The positive equilibrium of a weakly reversible mass-action network of deficiency zero."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Dominance(Structure):
    """The diagonal outweighs the other entries, by `margins` that are not negative and not all zero."""

    sums: Sums  # a weighted row has each entry times the coordinate of its column
    margins: tuple[sp.Expr, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Depletion(Structure):
    """The other variables deplete the `pools`, as infection does the susceptibles, and gain from them.

    With the pools held fixed, their weighted rows have `margins` that are not negative.
    """

    pools: tuple[sp.Symbol, ...]
    margins: tuple[sp.Expr, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class ClosedCompartments(Structure):
    """With the species that a total eliminates, it is a closed compartmental system with a single trap."""

    eliminated: sp.Symbol


@dataclass(frozen=True, eq=False, kw_only=True)
class SignPattern(Structure):
    """A tree of pairs with opposite signs, such as a food chain, in which some variables damp all."""

    damped: tuple[sp.Symbol, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Metzler(Structure):
    """All its feedback is positive. It has a criterion for each of the loops of its elimination."""

    flipped: tuple[sp.Symbol, ...]  # the variables whose sign is changed
    elimination: Elimination


@dataclass(frozen=True, eq=False, kw_only=True)
class NegativeLoop(Structure):
    """One cycle of negative feedback, whose gain is the product of its links over that of its decay rates.

    Either the gain is proved to lie below the secant bound, or the decay `rates`, one or two, repeat.
    """

    gain: sp.Expr
    proof: SignProof | None = None
    rates: tuple[sp.Expr, ...] = ()


def find_structure(block: Block) -> Structure | None:
    """Return the structure that decides the stability of a block with finite entries, if one does."""
    is_map, count = block.dynamics.is_map, len(block)
    if count == 1 and not (is_map and block.has_lags):
        return None
    matrix = comparison_matrix(block)
    if matrix is not None:
        for theorem in _theorems_for(block):
            found = theorem(block, matrix)
            if found is not None:
                return replace(found, premises=block.premises)
    return None if is_map or block.has_lags or count == 2 else _closed_compartments(block)


def _theorems_for(block: Block) -> list[Callable[[Block, Comparison], Structure | None]]:
    """Return those that can apply. In a small flow, the Hurwitz determinants are as short as most."""
    if block.dynamics.is_map:
        return [_dominance, _metzler]
    if block.has_lags:
        return [_dominance, _metzler, _depletion]
    if len(block) == 2:
        return [_metzler]
    theorems = [_dominance, _metzler, _sign_pattern, _negative_loop]
    return [*theorems, _depletion] if len(block) > Effort.EXHAUSTIVE else [*theorems]


def _dominance(block: Block, matrix: Comparison) -> Dominance | None:
    """An irreducible matrix that is diagonally dominant, and strictly so in one line, is stable (Taussky)."""
    if any(block.signs(entry) != NEGATIVE for entry in matrix.diagonal.values()):
        return None
    for sums in get_args(Sums):
        found = margins(block, matrix, sums)
        if found is not None and any(block.sign(margin) == 1 for margin in found):
            return Dominance(variables=block.variables, sums=sums, margins=found)
    return None


def _depletion(block: Block, whole: Comparison) -> Depletion | None:
    """The argument for endemic states: the loop gain is 1 at most, and depletion only takes from it."""
    reduced = without_pools(block, whole)
    if reduced is None:
        return None
    pools, matrix = reduced
    found = margins(block, matrix, "weighted rows")
    if found is None:
        return None
    return Depletion(variables=block.variables, pools=tuple(block.variables[i] for i in pools), margins=found)


def _metzler(block: Block, matrix: Comparison) -> Metzler | None:
    flipped = matrix.flipped()
    if flipped is None or (block.state.is_continuum and not set(block.variables) <= set(block.state.absent)):
        return None
    elimination = shortest_elimination(block, matrix)
    if elimination is None:
        return None
    criteria: list[Criterion] = []
    for loop in elimination.loops:
        is_last = loop is elimination.loops[-1]
        criteria.append(criterion_at(block, "real" if is_last else "none", loop.pivot, loop.decays, criteria))
        if criteria[-1].vanishes:
            return None
    return Metzler(
        variables=block.variables,
        criteria=tuple(criteria),
        determinant=sp.Mul(*elimination.positive, *(loop.pivot for loop in elimination.loops)),
        flipped=tuple(block.variables[i] for i in flipped),
        elimination=elimination,
    )


def _sign_pattern(block: Block, matrix: Comparison) -> SignPattern | None:
    """On a tree of opposite signs a weighted sum of squares never rises (Quirk and Ruppert).

    Where it stays level the damped variables are at rest, and so is the one neighbour of a variable at rest
    that is not yet known to be. If that reaches them all, the block is stable by LaSalle's principle.
    """
    count = len(block)
    if len(matrix.links) != 2 * (count - 1) or any(
        (j, i, -s) not in matrix.signs for i, j, s in matrix.signs
    ):
        return None
    diagonal = [block.signs(entry) for entry in matrix.diagonal.values()]
    if any(1 in signs for signs in diagonal):
        return None
    damped = [i for i in range(count) if diagonal[i] == NEGATIVE]
    at_rest = set(damped)
    for _ in range(count):
        for i in sorted(at_rest):
            moving = {j for k, j in matrix.links if k == i} - at_rest
            if len(moving) == 1:
                at_rest |= moving
    if len(at_rest) < count:
        return None
    return SignPattern(variables=block.variables, damped=tuple(block.variables[i] for i in damped))


def _secant(count: int) -> sp.Expr:
    secant = 1 / sp.cos(sp.pi / count)
    return min(sp.expand(sp.radsimp(secant)), secant, key=size)


def secant_bound(count: int) -> sp.Expr:
    """Return the gain below which a negative loop of so many steps is stable, whatever its decay rates."""
    secant = 1 / sp.cos(sp.pi / count)
    return min(sp.expand(sp.radsimp(secant) ** count), secant**count, key=size)


def _negative_loop(block: Block, matrix: Comparison) -> NegativeLoop | None:
    """The secant condition is sufficient, and with equal decay rates necessary (Tyson and Othmer)."""
    count, rates = len(block), [-entry for entry in matrix.diagonal.values()]
    if len(matrix.links) != count or matrix.flipped() is not None or any(block.sign(d) != 1 for d in rates):
        return None
    links, decay = sp.Mul(*matrix.links.values()), sp.Mul(*rates)
    bound = sp.floor(100 * secant_bound(count)) / 100
    proof = block.prove(bound * decay - links)
    is_always_stable = proof is not None and proof.sign == 1
    repeats = Counter(rates)
    is_periodic = len(repeats) <= 2 and len(set(repeats.values())) == 1
    step_gain = _gain_of_each_step(block, matrix)
    is_short = count <= Effort.COEFFICIENTS or step_gain is not None
    if not is_always_stable and not (is_periodic and is_short and count >= Effort.BLOCK):
        return None
    gain = block.shortest(links / decay) if step_gain is None else step_gain**count
    variables, determinant = block.variables, decay * (1 + gain)
    if is_always_stable:
        return NegativeLoop(variables=variables, determinant=determinant, gain=gain, proof=proof)
    smaller, larger = below_resonance(gain, tuple(repeats), count)
    if step_gain is not None:
        smaller, larger = step_gain, _secant(count)
    written = sp.Lt(smaller, larger, evaluate=False)
    real = Criterion("real", block.in_parameters(determinant), sp.true)
    pair = criterion_as_written(block, "pair", larger - smaller, written)
    frequency = _resonant_frequency(tuple(map(block.in_parameters, repeats)), count)
    criteria = (real, replace(pair, frequency=frequency))
    return NegativeLoop(
        variables=variables, criteria=criteria, determinant=determinant, gain=gain, rates=tuple(repeats)
    )


def _gain_of_each_step(block: Block, matrix: Comparison) -> sp.Expr | None:
    """Return a link over a decay rate, if a symmetry of the state makes all the steps of a loop alike."""
    copies = {x: value for x, value in block.state.solved.items() if value in block.variables}
    links = {link.xreplace(copies) for link in matrix.links.values()}
    if not copies or len(links) > 1 or len(set(matrix.diagonal.values())) > 1:
        return None
    gain = (-links.pop() / matrix.diagonal[0]).xreplace(copies)
    forms = [gain]
    for equation in block.state.equations:
        solutions = linear_solutions(equation, block.dynamics.parameters)
        forms += [substitute(gain, {parameter: value}) for parameter, value in solutions.items()]
    return min((simplify(form, block.state.unknowns) for form in forms), key=size)


def below_resonance(gain: sp.Expr, rates: tuple[sp.Expr, ...], count: int) -> tuple[sp.Expr, sp.Expr]:
    """Return the smaller and the larger side of the condition for a loop whose decay rates repeat k times.

    The product of 1 + iω/rate over the distinct rates first meets a k-th root of -gain at the angle π/k.
    """
    if len(rates) == 1:
        return gain, secant_bound(count)
    (a, b), repeats = rates, count // 2
    root, angle = gain ** sp.Rational(1, repeats), sp.pi / repeats
    return multiplied(sp.sin(angle) ** 2, a * b * root**2), (a + b) ** 2 * (1 - sp.cos(angle) * root)


def _resonant_frequency(rates: tuple[sp.Expr, ...], count: int) -> sp.Expr:
    """Return the ω at which the phase lags of a loop's steps add up to π."""
    if len(rates) == 1:
        return rates[0] * sp.tan(sp.pi / count)
    a, b = rates
    damping = multiplied(sp.cot(2 * sp.pi / count), a + b)
    return multiplied(sp.S.Half, sp.sqrt(damping**2 + 4 * a * b) - damping)


def _closed_compartments(block: Block) -> ClosedCompartments | None:
    """Put back a species that a total of these variables eliminates.

    The block is then the restriction of a larger matrix to the class. If that is Metzler, its weighted
    columns sum to zero, so it has a zero eigenvalue for each trap and the others are stable.
    """
    system = block.dynamics.system
    if system.reduced:
        return None
    for species, formula in system.eliminated.items():
        if not set(block.variables) <= formula.free_symbols:
            continue
        weights = [-formula.diff(x) for x in block.variables]
        if all(w.is_positive for w in weights) and _has_one_trap(
            block, _with_species(block, species, weights)
        ):
            return ClosedCompartments(variables=block.variables, eliminated=species)
    return None


def _with_species(block: Block, species: sp.Symbol, weights: list[sp.Expr]) -> list[list[sp.Expr]]:
    """Return the rows of the block, with a last row and column for an eliminated species."""
    system = block.dynamics.system
    equations, zeros = full_system(system.model).equations, dict.fromkeys(block.state.absent, sp.S.Zero)
    rows = []
    for i, x in enumerate(block.variables):
        slope = substitute(equations[x].diff(species).xreplace(dict(system.eliminated)), zeros)
        rows.append([*(block.present.get((i, j), 0) + slope * w for j, w in enumerate(weights)), slope])
    columns = zip(*rows, strict=True)
    return [*rows, [-sp.Add(*(w * a for w, a in zip(weights, column, strict=True))) for column in columns]]


def _has_one_trap(block: Block, rows: list[list[sp.Expr]]) -> bool:
    """Return whether the matrix is Metzler, and just one set of its compartments has no way out."""
    links = []
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if i == j:
                continue
            sign = block.sign(entry) if is_finite(entry) else None
            if sign not in (0, 1):
                return False
            links += [(i, j)] * sign
    components = strong_components(range(len(rows)), links)
    return sum(all(i in inside for i, j in links if j in inside) for inside in components) == 1
