"""The laws of enzyme kinetics. The constants are those of Cleland (1963), Segel (1975) and Cornish-Bowden."""

import re
from dataclasses import replace

import pytest
import sympy as sp

import derive
from derive._errors import CheckFailed, TooLarge
from derive._limits import Refusal
from derive._syntax.size import size
from derive._theory.slow_fast import enzyme_laws
from derive._theory.slow_fast.enzyme_forms import K_EQ, enzyme_forms
from tests.support import assert_same, example, expected

UNI = "E + S <-> ES @ k1, km1; ES -> E + P @ k2"
FREE = "; E + I <-> EI @ k3, km3"
SQUARE = FREE + "; ES + I <-> ESI @ k3, a*km3; EI + S <-> ESI @ k1, a*km1"
REVERSIBLE = "E + S <-> ES @ k1, km1; ES <-> E + P @ k2, km2"
TWO_COMPLEXES = "E + S <-> ES @ k1, km1; ES <-> EP @ k2, km2; EP <-> E + P @ k3, km3"
A_BINDS = "E + A <-> EA @ k1, km1; "
TERNARY = A_BINDS + "EA + B <-> EAB @ k2, km2; "
RANDOM = A_BINDS + "E + B <-> EB @ k2, km2; EA + B <-> EAB @ k2, a*km2; EB + A <-> EAB @ k1, a*km1; "
RAPID = "fast k1, km1, k3, km3; constant S, I"
K_M = "(km1 + k2)/k1"


def reduced(mechanism, lines=""):
    """Species that start with E are the enzyme's forms, which are fast unless `lines` says what is."""
    forms = sorted(set(re.findall(r"\bE\w+", mechanism)))
    fast = "" if re.search("fast|small", lines) else f"fast {', '.join(forms)}"
    result = derive.reduce(derive.parse(f"{mechanism}\ntotal e0 = {' + '.join(forms)} + E\n{fast}\n{lines}"))
    assert {check.status for check in result.checks} == {"passed"}
    return result


def assert_short(got, published):
    assert_same(got, published)
    assert size(got) <= 1.5 * size(expected(published))


LAWS = {
    "competitive inhibition": (UNI + FREE, "", f"K_S={K_M}, K_i=km3/k3, K_m={K_M}*(1 + k3*I/km3)"),
    "uncompetitive inhibition": (
        UNI + "; ES + I <-> ESI @ k3, km3",
        "constant I",
        "K_i=km3/k3, V_max=k2*e0/(1 + k3*I/km3)",
    ),
    "noncompetitive inhibition": (
        UNI + SQUARE.replace("a*", ""),
        "fast k1, km1, k3, km3",
        "K_m=km1/k1, K_i=km3/k3, V_max=k2*e0/(1 + k3*I/km3)",
    ),
    "mixed inhibition": (UNI + SQUARE, RAPID, "V=k2*e0, K_ic=km3/k3, K_iu=a*km3/k3"),
    "partial competitive inhibition": (UNI + SQUARE + "; ESI -> EI + P @ k2", RAPID, "V_max=k2*e0"),
    "partial noncompetitive inhibition": (
        UNI + SQUARE.replace("a*", "") + "; ESI -> EI + P @ b*k2",
        RAPID,
        "beta=b, K_m=km1/k1",
    ),
    "partial uncompetitive inhibition": (
        UNI + "; ES + I <-> ESI @ k3, km3; ESI -> ESI + P @ k4",
        RAPID,
        "beta=k4/k2, K_i=km3/k3",
    ),
    "partial mixed inhibition": (UNI + SQUARE + "; ESI -> EI + P @ b*k2", RAPID, "beta=b, K_iu=a*km3/k3"),
    "substrate inhibition": (UNI + "; ES + S <-> ESS @ k3, km3", "", f"V_max=k2*e0, K_m={K_M}, K_i=km3/k3"),
    "competitive product inhibition": (
        "E + S <-> ES @ k1, km1; ES -> EP @ k2; EP <-> E + P @ k3, km3",
        "",
        "V=e0*k2*k3/(k2 + k3), K_i=k3/km3",
    ),
    "ordered": (
        TERNARY + "EAB -> EQ + P @ k3; EQ -> E + Q @ k4",
        "",
        "V=e0*k3*k4/(k3 + k4), K_A=k3*k4/(k1*(k3 + k4)), K_B=k4*(km2 + k3)/(k2*(k3 + k4)), K_iA=km1/k1",
    ),
    "Theorell-Chance": (
        A_BINDS + "EA + B -> EQ + P @ k2; EQ -> E + Q @ k3",
        "constant A, B",
        "V=e0*k3, K_A=k3/k1, K_B=k3/k2, K_iA=km1/k1",
    ),
    "rapid-equilibrium ordered": (
        TERNARY + "EAB -> E + P @ k3",
        "fast k1, km1, k2, km2; constant A, B",
        "V=e0*k3, K_B=km2/k2, K_iA=km1/k1",
    ),
    "rapid-equilibrium random": (
        RANDOM + "EAB -> E + P @ k3",
        "fast k1, km1, k2, km2; small e0",
        "K_A=a*km1/k1, K_B=a*km2/k2, K_iA=km1/k1, K_iB=km2/k2",
    ),
    "ping-pong": (
        A_BINDS + "EA -> EX + P @ k2; EX + B <-> EXB @ k3, km3; EXB -> E + Q @ k4",
        "",
        "V=e0*k2*k4/(k2 + k4), K_A=k4*(km1 + k2)/(k1*(k2 + k4)), K_B=k2*(km3 + k4)/(k3*(k2 + k4))",
    ),
    "reversible Michaelis-Menten": (
        TWO_COMPLEXES,
        "",
        "V_f=e0*k2*k3/(k2 + km2 + k3), V_r=e0*km1*km2/(km1 + k2 + km2), K_eq=k1*k2*k3/(km1*km2*km3), "
        "K_S=(km1*km2 + km1*k3 + k2*k3)/(k1*(k2 + km2 + k3))",
    ),
    "iso uni-uni": (
        "E + S <-> ES @ k1, km1; ES <-> EX + P @ k2, km2; EX <-> E @ k3, km3",
        "",
        "V_f=e0*k2*k3/(k2 + k3), K_iP=(k2 + k3)/km2",
    ),
    "ordered uni-bi": (
        A_BINDS + "EA <-> EQ + P @ k2, km2; EQ <-> E + Q @ k3, km3",
        "",
        "V_r=e0*km1, K_Q=km1/km3, K_iQ=k3/km3, K_iP=(k2 + k3)/km2",
    ),
    "ordered bi-uni": (
        A_BINDS + "EA + B <-> EP @ k2, km2; EP <-> E + P @ k3, km3",
        "",
        "V_f=e0*k3, K_A=k3/k1, K_iB=(km1 + km2)/k2",
    ),
    "ordered bi-bi": (
        TERNARY + "EAB <-> EQ + P @ k3, km3; EQ <-> E + Q @ k4, km4",
        "",
        "V_r=e0*km1*km2/(km1 + km2), K_P=km1*(km2 + k3)/(km3*(km1 + km2)), K_iB=(km1 + km2)/k2, "
        "K_iP=(k3 + k4)/km3, K_iQ=k4/km4",
    ),
    "Theorell-Chance bi-bi": (
        A_BINDS + "EA + B <-> EQ + P @ k2, km2; EQ <-> E + Q @ k3, km3",
        "",
        "K_P=km1/km2, K_Q=km1/km3, K_iB=km1/k2, K_iP=k3/km2",
    ),
    "ping-pong bi-bi": (
        A_BINDS + "EA <-> EX + P @ k2, km2; EX + B <-> EXB @ k3, km3; EXB <-> E + Q @ k4, km4",
        "",
        "K_iA=km1/k1, K_iB=km3/k3, K_iP=k2/km2, K_iQ=k4/km4",
    ),
}


@pytest.mark.parametrize("kind", LAWS)
def test_a_law_has_its_published_constants(kind):
    mechanism, lines, published = LAWS[kind]
    forward, *backward = reduced(mechanism, lines).rate_laws
    assert forward.kind == kind and len(backward) == ("K_eq" in forward.constants)
    assert forward.name == (kind if kind == "substrate inhibition" else "Michaelis-Menten")
    for name, value in (pair.split("=") for pair in published.split(", ")):
        assert_short(forward.constants[name], value)


def test_each_direction_of_a_reversible_rate_has_its_apparent_constants():
    result = reduced(REVERSIBLE)
    forward, backward = result.rate_laws
    assert_same(forward.constants["K_m"], "(km1 + k2 + km2*P)/k1")
    assert_same(backward.constants["V_max"], "e0*km1")
    assert_same(forward.rate - backward.rate, result.odes["P"])
    assert "K_eq = K_P·V_f/(K_S·V_r) = k1·k2/(km1·km2)" in str(result)


@pytest.mark.parametrize("lines", ["fast k1, km1, k3, km3", "small e0; total s0 = S + ES + EP + P"])
def test_a_law_is_found_behind_a_buffer_or_a_total(lines):
    forward, _ = reduced(TWO_COMPLEXES, lines).rate_laws
    assert_same(forward.constants["K_eq"], "k1*k2*k3/(km1*km2*km3)")


def test_roles_come_from_the_mechanism_and_not_from_names_or_order():
    (law,) = reduced("EA + A <-> EAB @ k2, km2; EAB -> E + P @ k3; E + B <-> EA @ k1, km1").rate_laws
    assert law.kind == "ordered" and {str(k): str(x) for k, x in law.ligands.items()} == {"A": "B", "B": "A"}
    assert_same(law.constants["K_iA"], "km1/k1")


def test_two_substrates_of_one_enzyme_compete_and_are_no_reversible_pair():
    laws = derive.reduce(example("dual-phosphorylation")).rate_laws
    assert len(laws) == 4 and all(law.kind.startswith("competitive") for law in laws)


def test_steady_state_binding_in_random_order_has_no_name():
    assert reduced(UNI + SQUARE.replace("a*", "")).rate_laws == ()


def test_a_predator_with_constant_other_prey_keeps_its_functional_response():
    text = "X + S -> H @ a; Y + S -> G @ b; H -> S @ 1/T; G -> S @ 1/T; total y = H + G + S; fast H, G"
    assert derive.reduce(derive.parse(text + "; constant Y")).rate_laws[0].name == "Holling II"


def test_a_constant_substrate_has_a_plain_law_too():
    (law,) = reduced(UNI, "constant S").rate_laws
    assert (law.name, law.kind, law.variable.name) == ("Michaelis-Menten", None, "S")
    assert_same(law.constants["K_m"], K_M)


@pytest.mark.parametrize("spoilt", ["K_2", "km2"])
def test_one_wrong_constant_withholds_the_result(monkeypatch, spoilt):
    short = enzyme_laws.short_constant
    monkeypatch.setattr(enzyme_laws, "short_constant", lambda v: short(v) * (2 if spoilt in str(v) else 1))
    with pytest.raises(CheckFailed, match="named law"):
        reduced(UNI + "; ES + S <-> ESS @ k3, km3" if spoilt == "K_2" else REVERSIBLE)


def test_a_wrong_haldane_relation_withholds_the_result(monkeypatch):
    forms = [replace(form, haldane=1 / form.haldane) for form in enzyme_forms() if K_EQ in form.definitions]
    monkeypatch.setattr(enzyme_laws, "enzyme_forms", lambda: forms)
    with pytest.raises(CheckFailed, match="named law"):
        reduced(REVERSIBLE)


def test_adair_has_one_binding_polynomial():
    steps = [
        f"E{i or ''} + S <-> E{i + 1} @ a{i}, d{i}; E{i + 1} -> E{i or ''} + P @ {i + 1}*k" for i in range(3)
    ]
    result = reduced("; ".join(steps), "fast a0, a1, a2, d0, d1, d2; constant S")
    x, y, z = "a0*S/d0", "a1*S/d1", "a2*S/d2"
    assert_short(result.odes["P"], f"e0*k*{x}*(1 + {y}*(2 + 3*{z}))/(1 + {x}*(1 + {y}*(1 + {z})))")


def test_monod_wyman_and_changeux_keep_their_powers():
    steps = ["E <-> ET0 @ L*f, f"]
    for i in range(4):
        steps.append(f"E{i or ''} + S <-> E{i + 1} @ {4 - i}*f, {i + 1}*f*KR")
        steps.append(f"ET{i} + S <-> ET{i + 1} @ {4 - i}*f, {i + 1}*f*KT")
        steps.append(f"E{i + 1} -> E{i or ''} + P @ {i + 1}*k")
    result = reduced("; ".join(steps), "fast f; constant S")
    assert_short(result.odes["P"], "4*e0*k*S/KR*(1 + S/KR)^3/((1 + S/KR)^4 + L*(1 + S/KT)^4)")
    assert result.attracting is sp.true  # by detailed balance


def test_a_buffer_that_is_too_large_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr(Refusal, "TERMS", replace(Refusal.TERMS, most=20))
    with pytest.raises(TooLarge, match="small e0"):
        reduced(TERNARY + "EAB -> E + P @ k" + FREE, "fast k1, km1, k2, km2, k3, km3")
