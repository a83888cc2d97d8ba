import pytest
import sympy as sp
from hypothesis import assume, given, settings

import derive
from derive._errors import NotApplicable, TooLarge
from derive._limits import Refusal
from derive._syntax.size import size
from derive._theory.slow_fast import sudden_shift
from tests.networks import networks
from tests.support import assert_same, example, expected

ENZYME = "S + E <-> C @ k1, km1\nC -> E + P @ k2\n"
SATURATING = "k2*e0*S/((km1 + k2)/k1 + S)"


def reduced(text, **options):
    result = derive.reduce(derive.parse(text), **options)
    assert {check.status for check in result.checks} == {"passed"}
    return result


def constants(result, name):
    return next(law.constants for law in result.rate_laws if law.name == name)


def test_fast_seeds_make_the_plants_logistic():
    result = derive.reduce(example("plants"))
    assert_same(result.quasi_equilibrium["S"], "alpha*P/delta")
    assert result.attracting is sp.true and "Substituting" in str(result)
    assert_same(derive.logistic(result.model).K, "e0 - gamma*delta/(alpha*beta)")


def test_a_fast_species_keeps_every_term_of_its_equation():
    result = derive.reduce(example("plants"), fast=["S"])
    assert_same(result.quasi_equilibrium["S"], "alpha*P/(delta + beta*(e0 - P))")
    assert result.attracting is result.feasible is sp.true


@pytest.mark.parametrize(
    "lines",
    [
        "total e0 = C + E\nfast C",
        "total e0 = E + C\nfast C",
        "total e0 = C + E\nfast C, E",
        "total e0 = E + C\nsmall e0",
        "total e0 = C + E\nsmall e0\nfast C",
        "total e0 = E + C\ntotal s0 = S + P + C\nfast C",
    ],
)
def test_briggs_and_haldane_however_it_is_asked_for(lines):
    result = reduced(ENZYME + lines)
    assert_same(-result.odes["S"], SATURATING)
    assert_same(constants(result, "Michaelis-Menten")["K_m"], "(km1 + k2)/k1")


def test_an_undeclared_enzyme_total_is_used():
    assert_same(reduced(ENZYME + "fast C").odes["P"], SATURATING.replace("e0", "N"))


def test_a_small_parameter_in_equations_given_directly():
    result = reduced("dS/dt = -k1*S*(e0 - C) + km1*C\ndC/dt = k1*S*(e0 - C) - (km1 + k2)*C\nsmall e0")
    assert_same(-result.odes["S"], SATURATING)
    assert_same(result.quasi_equilibrium["C"], f"{SATURATING}/k2")


def test_rapid_equilibrium_is_no_substitution():
    result = reduced(ENZYME + "total e0 = C + E\nfast k1, km1\nkeep S, P")
    assert_same(result.odes["S"], "-k2*k1*e0*S*(k1*S + km1)/(k1*km1*e0 + (k1*S + km1)^2)")
    assert "would be wrong" in " ".join(str(result).split())


def test_a_flow_of_second_order():
    result = reduced(ENZYME + "total e0 = C + E\nfast k1, km1\nsmall e0")
    assert_same(result.odes["S"], "-k2*e0*S/(km1/k1 + S)")


def test_the_total_quasi_steady_state_takes_the_smaller_root():
    result = reduced(ENZYME + "total e0 = C + E\nT = S + C\nkeep T\nfast C")
    b = "(e0 + T + (km1 + k2)/k1)"
    assert_same(result.odes["T"], f"-k2*({b} - sqrt({b}^2 - 4*e0*T))/2")
    assert result.attracting is result.feasible is sp.true


def test_rosenzweig_macarthur_keeps_its_predation():
    result = derive.reduce(example("rosenzweig-macarthur-individuals"))
    assert_same(result.odes["B"], "rho*B*(1 - B) - alpha*(eta + beta)*B*S/(delta + gamma*B)")
    assert_same(result.odes["S"], "-eta*S + gamma*(eta + beta)*B*S/(delta + gamma*B)")
    assert_same(constants(result, "Holling II")["a"], "alpha*(eta + beta)/delta")


def test_a_projection_where_no_sum_is_conserved():
    result = reduced("dx/dt = x*(1 - y)\ndy/dt = 1 - y + e*x\nsmall e")
    assert_same(result.odes["x"], "-e*x^2")  # log x - y changes at the rate -e x
    assert "projected" in str(result)


def test_fast_migration_averages_the_rates():
    text = "A <-> B @ m, n\nA -> 2 A @ r\nB -> 0 @ d\nN = A + B\nfast m, n\nA(0) = 3"
    assert_same(reduced(text, keep=["N"]).odes["N"], "(n*r - m*d)/(m + n)*N")
    assert_same(reduced(text, keep=["A"]).model.initial["A"], "3*n/(m + n)")
    model = derive.parse(text + "\nkeep A")
    assert_same(sudden_shift(model, model["m"])[model["A"]], "-A/(m + n)")


def test_a_slow_species_can_give_way_to_a_fast_one():
    result = derive.reduce(example("plants"), keep=["S"])
    assert_same(result.odes["S"], "alpha*beta/delta*S*(e0 - delta*S/alpha) - gamma*S")


def test_fast_parameters_and_then_a_fast_species():
    result = reduced("0 -> M @ a\nM -> 0 @ b\nM -> M + U @ c\nU -> P @ d\nP -> 0 @ g\nfast a, b, U")
    assert_same(result.quasi_equilibrium["U"], "a*c/(b*d)")
    assert_same(result.odes["P"], "a*c/b - g*P")


@pytest.mark.parametrize(
    ("name", "law", "want"),
    [
        ("michaelis-menten", "Michaelis-Menten", {"V_max": "k_2*e0", "K_m": "(k_m1 + k_2)/k_1"}),
        ("competitive-inhibition", "Michaelis-Menten", {"K_m": "(k_m1 + k_2)/k_1*(1 + I*k_3/k_m3)"}),
        ("holling", "Holling II", {"a": "a", "h": "T"}),
        ("hill", "Hill", {"V_max": "beta*g", "K": "(k_off/k_on)^(1/3)", "n": "3"}),
        ("beddington-deangelis", "Beddington-DeAngelis", {"a": "alpha", "h": "1/(eta + m)", "c": "beta/rho"}),
    ],
)
def test_named_laws(name, law, want):
    result = derive.reduce(example(name))
    assert result.rate_laws[0].name == law
    for key, value in want.items():
        assert_same(result.rate_laws[0].constants[key], value)


def test_sigmoid_and_repressive_laws():
    result = reduced("S + 2 X -> H @ c\nH -> S @ 1/T\ntotal y = H + S\nfast H")
    assert_same(constants(result, "Holling III")["h"], "T/2")
    result = reduced("dm/dt = a/(1 + (p/q)^j) - d*m\ndp/dt = b*m - g*p\nfast m")
    assert {str(k): str(v) for k, v in constants(result, "Hill (repression)").items()} == {
        "V_max": "a*b/d",
        "K": "q",
        "n": "j",
    }


def test_two_enzymes_with_two_substrates_each():
    result = derive.reduce(example("dual-phosphorylation"))
    first, second = "a1*S0/(d1 + k1)", "a2*S1/(d2 + k2)"
    assert_same(result.quasi_equilibrium["C1"], f"e0*{first}/(1 + {first} + {second})")
    assert result.attracting is sp.true


def test_a_long_catalytic_cycle_adds_up_its_waiting_times():
    steps = "".join(f"C{i} -> C{i + 1} @ k{i}\n" for i in range(6))
    forms = [f"C{i}" for i in range(7)]
    text = f"S + E -> C0 @ a\n{steps}C6 -> E + P @ k6\ntotal e0 = {' + '.join(forms)} + E"
    result = reduced(text, fast=forms)
    assert_same(result.odes["P"], "e0/(1/(a*S) + " + " + ".join(f"1/k{i}" for i in range(7)) + ")")
    assert result.attracting is sp.true and sp.count_ops(result.odes["P"]) < 30


def test_several_branches_are_listed():
    result = reduced("dx/dt = r*x*(1 - x/K) - a*x*y\ndy/dt = e*x*y - m*y\nsmall e, m")
    assert_same(result.quasi_equilibrium["x"], "K*(1 - a*y/r)")
    assert_same(result.attracting, "r > a*y")
    (other,) = result.other_branches
    assert other.quasi_equilibrium["x"] == 0
    assert_same(other.attracting, "r < a*y")


def test_theta_logistic_prey_have_both_branches():
    result = reduced("x' = r*x*(1 - (x/K)^n) - a*x*y; y' = e*x*y - m*y; small e, m")
    assert_same(result.quasi_equilibrium["x"], "K*(1 - a*y/r)^(1/n)", where="r > a*y")
    (extinct,) = result.other_branches
    assert_same(extinct.attracting, "r < a*y")


def test_a_condition_of_attraction_is_carried():
    result = reduced("Y -> 2 Y @ a\nY -> 0 @ d\nX -> X + Y @ b\nX + Y -> Y @ c\nfast a, b, d")
    assert_same(result.attracting, "d > a")
    assert_same(result.model.assumptions[0], "d > a")


def test_a_fast_oscillator_attracts_below_its_hopf_point():
    result = reduced("dx/dt = z - (b + 1)*x + x^2*y\ndy/dt = b*x - x^2*y\ndz/dt = e*(1 - x)\nsmall e")
    assert_same(result.attracting, "b < 1 + z^2")


def test_a_weakly_damped_fast_oscillation_is_still_checked():
    result = reduced("real x, v; x' = v; v' = z - x - v/500; z' = -e*x; small e")
    assert_same(result.odes["z"], "-e*z")


def test_a_long_feedback_loop_is_assumed_to_attract():
    steps = "".join(f"dx{i + 1}/dt = x{i} - x{i + 1}\n" for i in range(5))
    result = reduced(f"dx0/dt = z - x0 - k*x5\n{steps}dz/dt = e*(1 - x5)\nsmall e")
    assert_same(result.odes["z"], "e*(1 - z/(1 + k))")
    assert result.attracting is None and "attracts" in result.assumptions[-1].reason[0]


def test_a_cubic_stays_implicit():
    model = derive.parse("dm/dt = s*x - d*m - k*m^3\ndx/dt = j - a*m*x\nfast m")
    result = derive.reduce(model)
    (equation,) = result.implicit
    assert_same(equation**2, "(s*x - d*m - k*m^3)^2")
    assert result.model is None and {check.status for check in result.checks} == {"passed"}
    with pytest.raises(NotApplicable, match="implicitly"):
        derive.equilibria(model)


@pytest.mark.parametrize(
    ("equation", "root", "feasible"),
    [
        ("k*(X - log(Y))", "exp(X)", "True"),
        ("X*exp(-Y) - k", "log(X/k)", "X > k"),
        ("k*X - Y^(n + 1)", "(k*X)^(1/(n + 1))", "True"),
    ],
)
def test_a_function_of_the_fast_variable_is_undone(equation, root, feasible):
    result = reduced(f"X' = a - b*X*Y; Y' = {equation}; fast Y")
    assert not result.implicit
    assert_same(result.quasi_equilibrium["Y"], root)
    assert_same(result.odes["X"], f"a - b*X*{root}")
    assert_same(result.feasible, feasible)


def test_a_logarithm_is_feasible_only_where_it_is_real():
    result = reduced("real Y; X' = -b*Y; Y' = X - a - exp(Y); fast Y")
    assert_same(result.feasible, "X > a")


def test_too_many_species_are_refused_by_the_limit():
    chain = "".join(f"X{i} -> X{i + 1} @ k\n" for i in range(60))
    with pytest.raises(TooLarge, match="the limit is 60"):
        derive.reduce(derive.parse(chain), fast=["X1"])


def test_delays_and_forcing_pass_through():
    result = derive.reduce(derive.parse("dm/dt = (2 + sin(t))*p - m\ndp/dt = m(t - tau) - g*p\nfast m"))
    assert "sin(t - tau)" in derive.render(result, "json") and not result.odes["p"].has(result._subject["m"])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Y -> 2 Y @ a\nX -> X + Y @ b\nX + Y -> Y @ c\nfast a, b", "does not attract"),
        ("2 Y -> 0 @ a\nX -> X + Y @ b\nX + Y -> Y @ c\nfast a", "not normally hyperbolic"),
        ("y' = -x*y^n; x' = 1 - x; fast y", "no derivative"),
        ("0 -> Y @ a\nX + Y -> Y @ c\nfast a", "no quasi-equilibrium"),
        ("0 -> X @ a\nX -> Y @ b\nY -> 0 @ c\nsmall a", "nothing slow"),
        ("A <-> B @ a, b\nfast a, b", "Nothing changes"),
        ("A -> B @ a", "timescales"),
        ("dx/dt = -x*exp(a)\ndy/dt = x - y\nfast a", "no series"),
        ("dx/dt = y - x(t - 1)\ndy/dt = -y\nfast x", "delay"),
        (ENZYME + "total e0 = C + E\nfast k1, km1\nkeep S, C, P", "cannot all vary"),
        (ENZYME + "fast C\nkeep C", "both fast and kept"),
        (ENZYME + "Q = S*C\nfast C\nkeep Q", "no sum"),
    ],
)
def test_refusals_give_the_reason(text, reason):
    with pytest.raises(derive.DeriveError, match=reason):
        derive.reduce(derive.parse(text))


def test_the_reduced_model_starts_where_the_fast_system_lands():
    # The fast system keeps S + B/2 and log B - 2 H constant, and ends with H = 0.
    text = "dB/dt = -2*B*H + e*B\ndH/dt = -H + e*S\ndS/dt = B*H\nsmall e\nB(0) = 1\nH(0) = 0.5\ne = 0.01"
    start = reduced(text).model.initial
    assert float(start["B"]) == pytest.approx(2.718281828**-1, rel=1e-3)
    assert float(start["S"] + start["B"] / 2) == pytest.approx(0.5, rel=1e-4)
    with pytest.warns(UserWarning, match="no initial values"):
        assert not reduced(text.replace("-2*B", "-k*B")).model.initial


def test_a_kept_sum_is_a_species_of_the_reduced_model_and_no_shorthand():
    model = reduced("A <-> B @ m, n\nB -> 0 @ d\nN = A + B\nfast m, n\nkeep N").model
    assert [x.name for x in model.species] == ["N"] and "N" not in model.shorthands
    assert_same(model["A"], "n*N/(m + n)")


def test_the_reduced_model_follows_the_full_one():
    model = example("michaelis-menten")
    runs = (derive.simulate(m, times=[0, 10], of=["P", "C"]) for m in (model, derive.reduce(model).model))
    full, slow = ([run.columns[x][-1] for x in ("P", "C")] for run in runs)
    assert slow == pytest.approx(full, rel=0.03)


def outcome(text, **options):
    try:
        return derive.reduce(derive.parse(text), **options)
    except NotApplicable:
        return None


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(networks("ABC"))
def test_renaming_and_reordering_change_no_result(network):
    assume(len(network.reactions) > 1)
    swap = {"A": "zeta", "B": "omega", "C": "K"}

    def rename(name):
        return swap.get(name, f"q{name}")

    first = outcome(network.text(), fast=["k0"])
    keep = [rename(x.name) for x in first.odes] if first else None
    second = outcome(network.text(rename, reverse=True), fast=["qk0"], keep=keep)
    assert (first is None) == (second is None)
    for x, rule in first.odes.items() if first and not first.other_branches else ():
        renamed = rule.xreplace({s: sp.Symbol(rename(s.name)) for s in rule.free_symbols})
        assert_same(second.odes[rename(x.name)], renamed)


def test_rapid_binding_is_written_as_the_quotient_that_the_chain_rule_gives():
    result = reduced(
        "2 P <-> D @ k1, km1; D + G <-> B @ k2, km2; G -> G + P @ a; P -> 0 @ d; total g = B + G\n"
        "fast k1, km1, k2, km2; keep P; combinatorial off"
    )
    K = "(k1*k2/(km1*km2))"
    textbook = f"(a*g/(1 + {K}*P^2) - d*P)/(1 + 4*k1*P/km1 + 4*g*{K}*P/(1 + {K}*P^2)^2)"
    assert_same(result.odes["P"], textbook)
    assert size(result.odes["P"]) <= 1.1 * size(expected(textbook))


def test_two_ligands_that_bind_rapidly_keep_their_totals():
    result = reduced(
        ENZYME + "I + E <-> D @ k3, km3; total e0 = C + D + E; fast k1, km1, k3, km3; keep S, I, P"
    )
    for ligand, form, change in (("I", "D", 0), ("S", "C", -result.odes["P"])):
        bound = result.quasi_equilibrium[form]
        binding = sum(bound.diff(x) * rule for x, rule in result.odes.items())
        assert_same(result.odes[ligand], change - binding)


def test_a_denominator_is_turned_to_be_positive_where_the_manifold_attracts():
    result = reduced("Y -> 2 Y @ a; X + Y -> X @ d; 0 -> Y @ b; Y -> Y + X @ c; X -> 0 @ j; fast Y")
    assert str(result.quasi_equilibrium["Y"]) == "b/(X*d - a)"


@pytest.mark.parametrize(
    ("text", "condition"),
    [
        ("I -> 2 R @ kd; R + M -> R @ kp; 2 R -> 0 @ kt; fast R", "I > 0"),
        ("O3 <-> O2 + O @ k1, km1; O + O3 -> 2 O2 @ k2; fast O", "O2 + O3 > 0"),
    ],
)
def test_attraction_that_only_needs_some_species_present_says_so(text, condition):
    assert str(reduced(text).attracting) == condition


def test_a_scarce_enzyme_cannot_use_up_its_inhibitor():
    result = reduced(ENZYME + "I + E <-> D @ k3, km3; total e0 = C + D + E; total i0 = D + I; small e0")
    assert_same(result.odes["P"], "k2*e0*S/((km1 + k2)/k1*(1 + k3*i0/km3) + S)")
    assert result.feasible is sp.true


def test_a_kept_sum_is_defined_where_it_comes_in():
    assert "Take T = S + C in place of S" in str(
        reduced(ENZYME + "total e0 = C + E; T = S + C; keep T, P; fast k1, km1")
    )


def test_a_scarce_reversible_enzyme_attracts_wherever_the_product_is_not_negative():
    result = reduced(
        "S + E <-> C @ k1, km1; C <-> E + P @ k2, km2; total e0 = C + E; total s0 = S + C + P; small e0"
    )
    assert_same(result.odes["S"], "-e0*(k1*k2*S - km1*km2*(s0 - S))/(k1*S + km2*(s0 - S) + km1 + k2)")
    assert result.attracting is result.feasible is sp.true


def test_a_limit_is_not_blamed_on_the_kept_variables(monkeypatch):
    def too_large(manifold):
        raise Refusal.TERMS.refusal("The flow is too large")

    monkeypatch.setattr("derive._theory.slow_fast.stages.slow_flow", too_large)
    with pytest.raises(TooLarge, match="the limit is"):
        reduced(ENZYME + "total e0 = C + E; fast k1, km1; keep S, P")
