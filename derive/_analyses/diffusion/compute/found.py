"""The limits of a jump process whose model gives no series: those that can be found."""

from __future__ import annotations

import sympy as sp

from derive._algebra.rational import is_zero
from derive._analyses.diffusion.compute.conditions import ConditionSolver, Substitution, most_general
from derive._analyses.diffusion.compute.monomials import Orders, ProcessMonomials
from derive._analyses.diffusion.compute.orders import OrderSearch
from derive._analyses.diffusion.compute.scaling import ScaledProcess, ScalingLimit, step_of
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._model import fresh
from derive._model.symbols import Domain
from derive._syntax.printer import formula_text
from derive._theory.jump_process import JumpProcess


def find_limits(process: JumpProcess) -> tuple[list[ScalingLimit], bool]:
    """Return the limits that keep the most terms, and whether all orders were tried.

    Those whose rates stay regular at zero come first, and among them those with noise in the most species.
    """
    search = OrderSearch(ProcessMonomials(process))
    known: dict[frozenset[tuple[sp.Symbol, int]], tuple[ScaledProcess, list[Substitution]]] = {}

    def solved(orders: Orders) -> tuple[ScaledProcess, list[Substitution]]:
        key = frozenset(orders.items())
        if key not in known:
            scaling = ScaledProcess(process, _two_term_series(process, orders))
            known[key] = scaling, _solutions(scaling)
        return known[key]

    ranks = {}
    for balance in search.balances(can_cancel=lambda orders: bool(solved(orders)[1])):
        scaling, solutions = solved(balance.orders)
        for solution in solutions:
            limit = ScalingLimit(scaling, solution, balance.slowed)
            noisy = {x for source in limit.sources for x in source.direction}
            ranks[limit] = (not balance.is_regular, -len(noisy), sum(balance.lost))
    if not ranks:
        raise _no_scaling(process, search.tried_all)
    return sorted(ranks, key=lambda limit: ranks[limit]), search.tried_all


def _two_term_series(process: JumpProcess, orders: Orders) -> dict[sp.Symbol, sp.Expr]:
    """Return each parameter's series. No rate outgrows 1/step², so a third term cannot reach the drift."""
    model, step = process.model, step_of(process)

    def term(p: sp.Symbol, power: int, domain: Domain) -> sp.Expr:
        index = str(power).replace("-", "m")
        return fresh(model, f"{p.name}_{index}", f"{p.name}_c{index}", domain=domain) * step**power

    series = {}
    for p in model.parameters:
        if p in orders:
            first = term(p, orders[p], "positive" if p.is_nonnegative else "real")
            series[p] = first + term(p, orders[p] + 1, "real")
    return series


def _solutions(scaling: ScaledProcess) -> list[Substitution]:
    """Return each way to make all moments finite that leaves the orders of the parameters as they are."""
    equations = scaling.equations(scaling.divergences())
    solutions = ConditionSolver(scaling.unknowns()).solutions(equations, {})
    return most_general([solution for solution in solutions if _keeps_orders(scaling, solution)])


def _keeps_orders(scaling: ScaledProcess, solution: Substitution) -> bool:
    if not solution:
        return True
    if any(is_zero(first.xreplace(solution)) for _, first in scaling.leading.values()):
        return False
    solved = scaling.under(solution)
    return solved.is_admissible() and not solved.divergences()


def _no_scaling(process: JumpProcess, tried_all: bool) -> NotApplicable:
    for total in process.model.totals:
        if total.value.is_number:
            return NotApplicable(
                f"The total {formula_text(total.sum)} is fixed at {formula_text(total.value)}, so the counts "
                "cannot grow as the step shrinks.",
                "Give the total a name, and that name the value.",
            )
    if tried_all:
        problem = "There is no scaling of the parameters that gives a diffusion limit."
    else:
        problem = (
            "No scaling of the parameters that gives a diffusion limit was found among the likeliest: "
            f"at most {Effort.CANDIDATES:,} combinations of orders are tried."
        )
    fixed = ScaledProcess(process, {})
    divergences = fixed.divergences()
    if divergences:
        problem += f" With fixed parameters, {fixed.divergence_message(divergences)}."
    return NotApplicable(problem, "A number cannot be scaled: give each rate constant a name.")
