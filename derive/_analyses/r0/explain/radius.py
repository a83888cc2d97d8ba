"""From the next-generation matrix to its spectral radius: blocks, routes and roots."""

from __future__ import annotations

import sympy as sp

from derive._algebra.perron import Radius
from derive._algebra.stability import as_formula
from derive._derivation import eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._syntax.size import size
from derive._theory.next_generation import Generations, NextGeneration
from derive._theory.next_generation.routes import routes
from derive._theory.symbols import Standard


def fits_the_page(matrix: sp.Matrix) -> bool:
    return matrix.rows <= Shown.MATRIX and sum(map(size, matrix)) <= Shown.PAGE


def explain_radius(board: Board, matrices: NextGeneration, generations: Generations) -> None:
    """Derive the radius of each block, and R0 as the largest."""
    r0, radii = board.symbols.standard(Standard.REPRODUCTION_NUMBER), generations.radii
    if any(len(radius.rows) > 1 for radius in radii) and generations.reduced.rows < len(matrices.infected):
        _state_reduced(board, matrices, generations)
    if len(radii) == 1:
        _explain_block(board, matrices, generations, radii[0], r0)
        return
    if not radii:
        board.say("No infection leads to another of its own kind, so {}.", notation.equals(r0, 0))
        return
    groups = [notation.vector(*_entered(matrices, generations, radius.rows)) for radius in radii]
    board.say(
        "The matrix falls into blocks, for the infections that enter {}, and its spectral radius is the "
        "largest of theirs.",
        joined(groups),
    )
    if len(radii) <= Shown.LISTED:
        for number, (radius, group) in enumerate(zip(radii, groups, strict=True), 1):
            name = board.symbols.new(
                f"R_{number}", f"Q_{number}", meaning=f"reproduction number of block {number}"
            )
            board.say("Take the block of {}.", group, apart=True)
            _explain_block(board, matrices, generations, radius, name)
    if matrices.radius is not None:
        board.say("So the basic reproduction number is")
        board.show(eq(r0, matrices.radius))


def _entered(matrices: NextGeneration, generations: Generations, rows: tuple[int, ...]) -> list[sp.Symbol]:
    """Return the classes that the new infections of these forces enter."""
    return [matrices.infected[i] for row in rows for i in generations.forces[row].shares]


def _state_reduced(board: Board, matrices: NextGeneration, generations: Generations) -> None:
    if not fits_the_page(generations.reduced):
        return
    entered = [_entered(matrices, generations, (row,)) for row in range(generations.reduced.rows)]
    board.say(
        "New infections enter {}. With one row and column for each of these, the eigenvalues other than 0 "
        "are those of",
        joined(classes[0] if len(classes) == 1 else notation.vector(*classes) for classes in entered),
    )
    board.show(eq(generations.reduced))
    if any(len(classes) > 1 for classes in entered):
        board.say("Classes in one bracket get their infections in fixed proportions.")


def _explain_block(
    board: Board, matrices: NextGeneration, generations: Generations, radius: Radius, name: sp.Symbol
) -> None:
    if radius.value is not None and len(radius.rows) == 1:
        _explain_routes(board, matrices, generations, radius, name)
        return
    if radius.polynomial:
        board.say("The spectral radius is the largest root of")
        board.show(eq(as_formula(radius.polynomial, name), 0))
    if radius.value is None:
        return
    if radius.value.has(sp.Float):
        board.say("The matrix is a multiple of one in numbers, whose largest eigenvalue gives")
    elif radius.polynomial:
        board.say("which is")
    else:
        board.say("Only one eigenvalue is not zero, so the spectral radius is the trace:")
    board.show(eq(name, radius.value))
    if radius.polynomial[1:2] == (0,):
        board.say("A root appears because each passage from one class to another counts as a generation.")


def _explain_routes(
    board: Board, matrices: NextGeneration, generations: Generations, radius: Radius, name: sp.Symbol
) -> None:
    """Show the radius of a block with one force of infection, as a sum over the classes that transmit."""
    (row,) = radius.rows
    by_class = routes(generations.forces[row].rates, generations.times[row])
    classes = [matrices.infected[j] for j in by_class]
    trace = "Only one eigenvalue is not zero, so the spectral radius is the trace."
    if len(classes) == 1:
        board.say(f"{trace} It is the rate of infection by {{}}, times the time spent there:", classes[0])
        board.show(eq(name, radius.value))
        return
    if sum(map(size, by_class.values())) > Shown.PAGE:
        board.say(f"{trace} It is the sum of the infections caused by {{}}:", joined(classes))
        board.show(eq(name, radius.value))
        return
    names = [
        board.symbols.new(f"R_{x.name.replace('_', '')}", meaning=f"infections caused by {x.name}")
        for x in classes
    ]
    board.say(f"{trace} Each route adds the rate of infection by one class, times the time spent there:")
    board.show(*(eq(route, formula) for route, formula in zip(names, by_class.values(), strict=True)))
    board.say("Together they give")
    board.show(eq(name, notation.terms(*names), radius.value))
