"""The laws of enzyme kinetics, each with its constants as ratios of coefficients, after Cleland.

A rate is one polynomial in the ligands over another. `num(A*B)` stands for the coefficient of A B above
the line, without its sign, and `coef(A*B)` for that below it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache

import sympy as sp

from derive._theory.slow_fast.standard_forms import K_M, V_MAX

num, coef = sp.Function("num"), sp.Function("coef")

# Stand-ins for the ligands, by their roles, and for the constants.
S, A, B, P, Q, INHIBITOR = (sp.Dummy(name) for name in "SABPQI")
SUBSTRATES, PRODUCTS = (S, A, B), (P, Q)
V, V_F, V_R, K_EQ, BETA = (sp.Dummy(name) for name in ("V", "V_f", "V_r", "K_eq", "beta"))
K_S, K_A, K_B, K_P, K_Q = (sp.Dummy(f"K_{role}") for role in "SABPQ")
K_IA, K_IB, K_IP, K_IQ = (sp.Dummy(f"K_i{role}") for role in "ABPQ")
K_I, K_IC, K_IU = (sp.Dummy(name) for name in ("K_i", "K_ic", "K_iu"))

ORDERED, RANDOM, THEORELL_CHANCE = "ordered", "rapid-equilibrium random", "Theorell-Chance"
SEQUENTIAL = "sequential"  # any of those three, which the rate alone does not tell apart


@dataclass(frozen=True, eq=False)
class EnzymeForm:
    """The law above/below. A reversible one has K_eq in its other constants, which is `haldane`."""

    kind: str
    above: sp.Expr
    below: sp.Expr
    definitions: Mapping[sp.Symbol, sp.Expr]
    haldane: sp.Expr | None = None
    if_random: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # constants of a random order alone

    @property
    def formula(self) -> sp.Expr:
        return self.above / self.below

    @property
    def roles(self) -> list[sp.Symbol]:
        return [role for role in (*SUBSTRATES, *PRODUCTS, INHIBITOR) if self.below.has(role)]


@cache
def enzyme_forms() -> tuple[EnzymeForm, ...]:
    """Return the laws. A special case comes before the law that it is a case of."""
    return (*_inhibition(), *_two_substrates(), *_reversible(), *_reversible_bi_bi())


def _inhibition() -> Iterator[EnzymeForm]:
    i = INHIBITOR
    plain = {V: num(S) / coef(S), K_S: coef(1) / coef(S)}
    of_free, of_bound = coef(1) / coef(i), coef(S) / coef(S * i)
    both = {K_IC: of_free, K_IU: of_bound}
    competitive, uncompetitive = K_S * (1 + i / K_I) + S, K_S + S * (1 + i / K_I)
    noncompetitive = (K_S + S) * (1 + i / K_I)
    mixed = K_S * (1 + i / K_IC) + S * (1 + i / K_IU)
    yield EnzymeForm("competitive inhibition", V * S, competitive, plain | {K_I: of_free})
    yield EnzymeForm("uncompetitive inhibition", V * S, uncompetitive, plain | {K_I: of_bound})
    yield EnzymeForm("noncompetitive inhibition", V * S, noncompetitive, plain | {K_I: of_free})
    yield EnzymeForm("mixed inhibition", V * S, mixed, plain | both)

    residual = {BETA: num(S * i) * coef(S) / (num(S) * coef(S * i))}
    leaking = V * S * (1 + BETA * i / K_I)
    single = plain | {K_I: of_bound} | residual
    yield EnzymeForm("partial competitive inhibition", V * S * (1 + i / K_IU), mixed, plain | both)
    yield EnzymeForm("partial uncompetitive inhibition", leaking, uncompetitive, single)
    yield EnzymeForm("partial noncompetitive inhibition", leaking, noncompetitive, single)
    yield EnzymeForm(
        "partial mixed inhibition", leaking.xreplace({K_I: K_IU}), mixed, plain | both | residual
    )

    constants = {V_MAX: plain[V], K_M: plain[K_S], K_I: coef(S) / coef(S**2)}
    yield EnzymeForm("substrate inhibition", V_MAX * S, K_M + S + S**2 / K_I, constants)


def _michaelis_constants() -> dict[sp.Symbol, sp.Expr]:
    return {K_A: coef(B) / coef(A * B), K_B: coef(A) / coef(A * B)}


def _two_substrates() -> Iterator[EnzymeForm]:
    above, maximum = V * A * B, {V: num(A * B) / coef(A * B)}
    michaelis, first = _michaelis_constants(), {K_IA: coef(1) / coef(A)}
    ping_pong = K_B * A + K_A * B + A * B
    yield EnzymeForm("ping-pong", above, ping_pong, maximum | michaelis)
    constants = maximum | michaelis | first
    yield EnzymeForm(
        SEQUENTIAL, above, K_IA * K_B + ping_pong, constants, if_random={K_IB: coef(1) / coef(B)}
    )
    constants = maximum | {K_B: michaelis[K_B]} | first
    yield EnzymeForm("rapid-equilibrium ordered", above, K_IA * K_B + K_B * A + A * B, constants)


def _both_ways(substrates: sp.Expr, products: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    return {V_F: num(substrates) / coef(substrates), V_R: num(products) / coef(products)}


def _reversible_form(
    kind: str,
    forward: sp.Expr,
    backward: sp.Expr,
    others: sp.Expr,
    constants: Mapping[sp.Symbol, sp.Expr],
) -> EnzymeForm:
    """Return (V_f forward - V_r backward)/(forward + backward + others), with its Haldane relation."""
    per_substrates, substrates = forward.as_independent(*SUBSTRATES)
    per_products, products = backward.as_independent(*PRODUCTS)
    definitions = {**_both_ways(substrates, products), **constants, K_EQ: num(substrates) / num(products)}
    haldane = V_F * per_substrates / (V_R * per_products)
    above, below = V_F * forward - V_R * backward, forward + backward + others
    return EnzymeForm(kind, above, below, definitions, haldane)


def _reversible() -> Iterator[EnzymeForm]:
    michaelis = {K_S: coef(1) / coef(S), K_P: coef(1) / coef(P)}
    yield _reversible_form("reversible Michaelis-Menten", S / K_S, P / K_P, sp.S.One, michaelis)
    constants = michaelis | {K_IP: coef(S) / coef(S * P)}
    yield _reversible_form("iso uni-uni", S / K_S, P / K_P, 1 + S * P / (K_S * K_IP), constants)

    constants = {K_A: coef(1) / coef(A), K_P: coef(Q) / coef(P * Q), K_Q: coef(P) / coef(P * Q)}
    constants |= {K_IP: coef(A) / coef(A * P), K_IQ: coef(1) / coef(Q)}
    others = 1 + K_Q * P / (K_P * K_IQ) + Q / K_IQ + A * P / (K_A * K_IP)
    yield _reversible_form("ordered uni-bi", A / K_A, P * Q / (K_P * K_IQ), others, constants)

    constants = _michaelis_constants() | {K_P: coef(1) / coef(P)}
    constants |= {K_IA: coef(1) / coef(A), K_IB: coef(P) / coef(B * P)}
    others = 1 + A / K_IA + K_A * B / (K_IA * K_B) + B * P / (K_IB * K_P)
    yield _reversible_form("ordered bi-uni", A * B / (K_IA * K_B), P / K_P, others, constants)


def _reversible_bi_bi() -> Iterator[EnzymeForm]:
    """Yield the laws in which A binds first and Q leaves last, if there is an order."""
    michaelis = _michaelis_constants() | {K_P: coef(Q) / coef(P * Q), K_Q: coef(P) / coef(P * Q)}
    outer = {K_IA: coef(1) / coef(A), K_IQ: coef(1) / coef(Q)}
    forward, backward = A * B / (K_IA * K_B), P * Q / (K_P * K_IQ)
    only_b, only_p = K_A * B / (K_IA * K_B), K_Q * P / (K_P * K_IQ)
    binary = 1 + A / K_IA + Q / K_IQ

    inner = {K_IB: coef(P * Q) / coef(B * P * Q), K_IP: coef(A * B) / coef(A * B * P)}
    mixed = only_p * A / K_IA + only_b * Q / K_IQ + forward * P / K_IP + backward * B / K_IB
    others = binary + only_b + only_p + mixed
    yield _reversible_form(f"{ORDERED} bi-bi", forward, backward, others, michaelis | outer | inner)

    crossed = {K_IB: coef(Q) / coef(B * Q), K_IP: coef(A) / coef(A * P)}
    others = binary + only_b + only_p + A * P / (K_IA * K_IP) + B * Q / (K_IB * K_IQ)
    yield _reversible_form(f"{THEORELL_CHANCE} bi-bi", forward, backward, others, michaelis | outer | crossed)

    inner = {K_IB: coef(1) / coef(B), K_IP: coef(1) / coef(P)}
    others = binary + B / K_IB + P / K_IP
    yield _reversible_form(f"{RANDOM} bi-bi", forward, backward, others, michaelis | outer | inner)

    constants = {K_B: michaelis[K_B], K_P: michaelis[K_P]} | outer
    yield _reversible_form("rapid-equilibrium ordered bi-bi", forward, backward, binary, constants)

    constants = michaelis | {K_IA: coef(P) / coef(A * P), K_IQ: coef(B) / coef(B * Q)} | crossed
    first_half = A / K_IA + P / K_IP + A * P / (K_IA * K_IP)
    others = first_half + only_b + K_P * Q / (K_IP * K_Q) + only_b * Q / K_IQ
    yield _reversible_form("ping-pong bi-bi", forward, P * Q / (K_IP * K_Q), others, constants)
