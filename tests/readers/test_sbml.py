import sys

import numpy as np
import pytest
import sympy as sp

import derive
from tests.sbml import (
    assignment,
    compartment,
    element,
    function,
    math,
    parameter,
    rate_rule,
    reaction,
    rule,
    sbml,
    species,
)
from tests.support import assert_same

A, B, E, k, kr = species("A"), species("B", 0), species("E"), parameter("k", 2), parameter("kr", 3)
T = np.linspace(0, 1, 5)


def read(*parts, **attributes):
    return derive.parse(sbml(*parts, **attributes))


def odes(model):
    return derive.odes(model).odes


def assert_runs(model, **want):
    names = {name: f"[{name[2:]}]" if name.startswith("c_") else name for name in want}
    columns = derive.simulate(model, times=T, of=list(names.values()), rtol=1e-10, atol=1e-12).columns
    for name, column in want.items():
        np.testing.assert_allclose(columns[names[name]], column, rtol=1e-6, atol=1e-9, err_msg=name)


def scheme(model):
    def side(terms):
        return " + ".join(f"{n}{x}".removeprefix("1") for x, n in terms) or "0"

    return [f"{side(r.reactants)} -> {side(r.products)} @ {r.constant}" for r in model.reactions]


@pytest.mark.parametrize(
    ("left", "law", "want"),
    [
        ("A", "cell*k*A", ["A -> B @ k"]),
        ("A", "k*A", ["A -> B @ k/cell"]),
        ("AA", "cell*k*A^2", ["2A -> B @ k"]),
        ("A", "cell*k*A*E", ["A + E -> B + E @ k"]),
        ("A", "cell*(k*A - kr*B)", ["A -> B @ k", "B -> A @ kr"]),
        ("A", "cell*k*A - cell*kr*B", ["A -> B @ k", "B -> A @ kr"]),
        ("A", "cell*k*(A - B/kr)", ["A -> B @ k", "B -> A @ k/kr"]),
        ("A", "cell*(k + kr*E)*A", ["A -> B @ k", "A + E -> B + E @ kr"]),
        ("A", "cell*(k - kr)*A", ["A -> B @ None"]),
        ("A", "cell*k", ["A -> B @ None"]),
        ("A", "cell*k*A^2", ["A -> B @ None"]),
        ("AA", "cell*k*A*(A - 1)/2", ["2A -> B @ None"]),
        ("A", "cell*k*A*time", ["A -> B @ None"]),
    ],
)
def test_mass_action_is_recognised(left, law, want):
    model = read(compartment(size=5), A, B, E, k, kr, reaction(left, "B", law))
    assert scheme(model) == want
    assert_same(odes(model)["B"], f"({law.replace('time', 't')})/cell")


def test_analyses_of_networks_apply():
    binding = reaction(["A", "E"], ["C"], "k*A*E - kr*C", reversible=True)
    model = read(
        A, B, E, species("C", 0), k, kr, parameter("kcat", 1), binding, reaction("C", "BE", "kcat*C", "R2")
    )
    assert derive.network(model).deficiency == 0
    assert len(derive.master(model).jumps) == 3


@pytest.mark.parametrize(
    ("law", "reversible", "net"),
    [("k*A/(kr + A)", True, False), ("(A - B)/(k + A)", True, True), ("(B - A)/(k + A)", False, True)],
)
def test_only_a_rate_that_can_be_negative_is_a_net_one(law, reversible, net):
    assert read(A, B, k, kr, reaction("A", "B", law, reversible=reversible)).reactions[0].net is net


def test_amounts_and_concentrations():
    model = read(compartment(size=4), species("A", initialAmount=8), k, reaction("A", "", "k*A"))
    assert_runs(model, A=8 * np.exp(-T / 2), c_A=2 * np.exp(-T / 2), cell=4, R=4 * np.exp(-T / 2))
    model = read(
        compartment(size=4), species("A", 2, hasOnlySubstanceUnits=True), k, reaction("A", "", "k*A")
    )
    assert_runs(model, A=8 * np.exp(-2 * T), c_A=2 * np.exp(-2 * T))


def test_transport_keeps_its_conservation_law():
    with pytest.warns(UserWarning, match="amounts"):
        model = read(
            compartment(size=4),
            compartment("out", 2),
            A,
            species("B", 0, "out"),
            k,
            reaction("A", "B", "k*A"),
        )
    assert_same(derive.conservation(model).laws[0].sum, "A + B")
    assert_runs(model, c_B=2 * (1 - np.exp(-T / 2)))


@pytest.mark.filterwarnings("ignore:.*amounts")
def test_a_growing_compartment_dilutes():
    held = species("B", 3, boundaryCondition=True)
    growth = rate_rule("cell", "1")
    model = read(
        compartment(size=2, constant=False),
        A,
        held,
        parameter("r", None, False),
        growth,
        rule("r", "rateOf(A)"),
    )
    assert_runs(model, A=2, c_A=2 / (2 + T), B=6, c_B=6 / (2 + T), r=-2 / (2 + T) ** 2)


def test_boundary_species_are_parameters():
    model = read(species("A", 3, boundaryCondition=True), B, k, reaction("A", "B", "k*A"))
    assert (scheme(model), model.values["A"]) == (["0 -> B @ A*k"], 3)


def test_local_parameters_shadow_and_stay_apart():
    model = read(A, B, k, reaction("A", "B", "k*j*A", "R1", {"k": 5, "j": 7}), reaction("B", "", "k*B", "R2"))
    assert_same(odes(model)["B"], "k_R1*j*A - k*B")
    assert {str(p): value for p, value in model.values.items()} == {"k": 2, "k_R1": 5, "j": 7}


def test_functions_rules_and_initial_assignments_in_any_order():
    model = read(
        function("f", "lambda(k, x, g(k)*x)"),
        function("g", "lambda(x, x^2)"),
        *(species("A", 100), k, parameter("h"), parameter("A0"), parameter("v", None, False)),
        *(assignment("h", "1/k"), assignment("A", "3*k"), assignment("A0", "A")),
        *(rule("v", "f(h, A)"), reaction("A", "", "v")),
    )
    assert_same(odes(model)["A"], "-A/k^2")
    assert_runs(model, A=6 * np.exp(-T / 4), A0=6, v=1.5 * np.exp(-T / 4))


def test_conversion_factors_and_stoichiometries_by_formula():
    product = {"species": "B", "id": "n", "constant": False}
    with pytest.warns(UserWarning, match="formula"):
        model = read(
            *(species("A", conversionFactor="kr"), B, k, kr, rule("n", "time")),
            reaction(["A"], [product], "A"),
            conversionFactor="k",
        )
    assert_same(odes(model)["A"], "-kr*A")
    assert_same(odes(model)["B"], "k*t*A")


def test_a_burst_of_symbolic_size_is_not_taken_for_single_births():
    with pytest.warns(UserWarning, match="stochastic"):
        model = read(B, k, kr, assignment("n", "kr"), reaction("", [{"species": "B", "id": "n"}], "k"))
    assert_same(odes(model)["B"], "k*kr")
    with pytest.raises(derive.DeriveError):
        derive.master(model)


@pytest.mark.parametrize("count", ["3/2", '<cn type="rational">3<sep/>2</cn>'])
def test_level_2_with_stoichiometry_math(count):
    text = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
    <listOfCompartments><compartment id="point" spatialDimensions="0"/></listOfCompartments>
    <listOfSpecies><species id="A" compartment="point" initialAmount="1"/></listOfSpecies>
    <listOfReactions><reaction id="R"><listOfProducts><speciesReference species="A">
    <stoichiometryMath>{math(count)}</stoichiometryMath></speciesReference></listOfProducts>
    <kineticLaw>{math("k")}<listOfParameters><parameter id="k" value="2"/></listOfParameters></kineticLaw>
    </reaction></listOfReactions></model></sbml>"""
    assert_runs(derive.parse(text), A=1 + 3 * T)


@pytest.mark.parametrize(
    ("formula", "want"),
    [
        ("log(2, 8) + log10(1000) + ln(exponentiale)", 7),
        ("root(3, -8) + sqrt(9)", 1),
        ("quotient(-7, 2) + 10*rem(-7, 2)", -13),
        ("piecewise(1, time > 0.6, 2)", np.where(T > 0.6, 1, 2)),
        ("piecewise(1, piecewise(2, time > 0.6) > 1, 0)", T > 0.6),
        ("xor(time > 0.3, time > 0.6) + implies(time > 0.6, false)", [1, 1, 2, 0, 0]),
        ("lt(0.1, time, 0.6)", [0, 1, 1, 0, 0]),
        ("piecewise(4, time, 5)", [5, 4, 4, 4, 4]),
        ("(12*k)^0.333333333", 24**0.333333333),
        ("arcsec(2) + arccot(1) + factorial(3) + max(1, k, 0)", np.pi / 3 + np.pi / 4 + 8),
        ("avogadro/1e23", 6.02214179),
        ("(1/0)^2", np.inf),
        ("arccos(2)", np.nan),
    ],
)
def test_mathml(formula, want):
    assert_runs(read(k, parameter("y", None, False), rule("y", formula)), y=want)


@pytest.mark.parametrize(
    ("formula", "want"),
    [
        ("root(3, time - 0.5)", np.cbrt(T - 0.5)),
        ("root(3, -k)", np.cbrt(-2)),
        ("root(-3, w)", -0.5),
        ("root(3, root(3, w*time))", np.cbrt(np.cbrt(-8 * T))),
        ("piecewise(1, root(3, w*time) < -1.5, 0)", T > 0.45),
    ],
)
def test_an_odd_root_is_real(formula, want):
    assert_runs(read(k, parameter("w", -8), parameter("y", None, False), rule("y", formula)), y=want)


def test_an_odd_root_of_a_negative_variable():
    model = read(parameter("x", -8, False), rate_rule("x", "-root(3, x)"))
    for same in (model, *(derive.parse(derive.convert(model, to=to).source) for to in ("rxn", "sbml"))):
        assert_runs(same, x=-((4 - 2 * T / 3) ** 1.5))


def test_an_odd_root_of_what_is_never_negative_is_a_power():
    model = read(A, k, reaction("A", "", "root(3, k*A/(k + A))"))
    assert not odes(model)["A"].has(sp.sign, sp.Abs)
    assert model["k"].is_positive


@pytest.mark.parametrize("end", ["/>", "></csymbol>", "> </csymbol>"])
def test_a_csymbol_may_be_empty(end):
    time, rate = (
        f'<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{name}"{end}'
        for name in ("time", "rateOf")
    )
    model = read(A, B, rate_rule("A", time), rate_rule("B", f"<apply>{rate}<ci>A</ci></apply>"))
    assert_runs(model, A=1 + T**2 / 2, B=T**2 / 2)


@pytest.mark.parametrize(
    "number",
    [
        "<cn>1,5</cn>",
        "<cn>1/2</cn>",
        '<cn type="integer">1.5</cn>',
        '<cn type="integer" base="16">10</cn>',
        '<cn type="rational">1.5<sep/>2</cn>',
        '<cn type="e-notation">1<sep/>2.5</cn>',
    ],
)
def test_a_number_is_not_read_in_part(number):
    with pytest.raises(derive.DeriveError, match="number"):
        read(A, rate_rule("A", number))


def test_a_rule_without_a_formula_says_nothing():
    rules = element("algebraicRule"), element("rateRule", variable="A")
    assert_runs(read(A, *rules), A=1)


def test_doubtful_initial_values_are_pointed_out():
    with pytest.warns(UserWarning, match="initial value of A"):
        assert_runs(read(species("A", None), B, assignment("B", "A + 2")), B=2)
    with pytest.warns(UserWarning, match="concentration is taken"):
        assert_runs(read(species("A", initialAmount=2, initialConcentration=3)), A=3)


def _level_2(compartment, species=""):
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version2" level="2" version="2"><model>
    <listOfCompartments><compartment id="c" {compartment}/><compartment id="d" size="2"/></listOfCompartments>
    <listOfSpecies><species id="A" compartment="c" initialAmount="1" {species}/></listOfSpecies>
    <listOfReactions><reaction id="R"><listOfReactants><speciesReference species="A"/></listOfReactants>
    <kineticLaw>{math("A")}</kineticLaw></reaction></listOfReactions></model></sbml>"""


def test_in_level_2_a_species_in_a_point_is_an_amount():
    assert_same(odes(derive.parse(_level_2('spatialDimensions="0"')))["A"], "-A")


def test_size_units_of_a_species_are_not_passed_over_in_silence():
    assert_same(odes(derive.parse(_level_2('size="3"', 'spatialSizeUnits="volume"')))["A"], "-A/c")
    with pytest.warns(UserWarning, match="not converted"):
        derive.parse(_level_2('size="3"', 'spatialSizeUnits="dimensionless"'))


def test_a_long_sum_is_no_deep_nesting():
    model = read(A, k, reaction("", "A", "<apply><plus/>" + "<ci>k</ci>" * 3000 + "</apply>"))
    assert_same(odes(model)["A"], "3000*k")


def test_a_long_difference_is_no_deep_nesting():
    model = read(A, k, kr, reaction("", "A", "k" + " - (kr - k) + k" * 70))
    assert_same(odes(model)["A"], "141*k - 70*kr")


@pytest.mark.parametrize(
    "formula", ["piecewise(k, time < 5, NaN)", "piecewise(INF, time >= 5, k)", "piecewise(1/0, time > 5, k)"]
)
def test_a_case_without_a_value_matters_only_where_it_holds(formula):
    model = read(A, k, rate_rule("A", formula))
    assert_runs(model, A=1 + 2 * T)
    assert_runs(derive.parse(derive.convert(model).source), A=1 + 2 * T)
    with pytest.raises(derive.DeriveError, match="no value at t = 5"):
        derive.simulate(model, until=6)


def test_a_constant_delay():
    model = read(A, k, rate_rule("A", "-delay(A*time, k)"))
    assert_same(
        odes(model)["A"].replace(lambda f: f.is_Function, lambda f: sp.Add(*f.args)), "-(A + k)*(t - k)"
    )


def test_parameters_have_the_signs_of_their_values():
    model = read(
        A, k, parameter("z", 0), parameter("w", -1), reaction("", "A", "abs(w*k) + piecewise(1, z*k > 0, 0)")
    )
    assert (model["z"].is_positive, model["w"].is_nonnegative) == (None, None)
    assert_runs(model, A=1 + 2 * T)


def test_a_switch_can_be_set():
    model = read(B, k, reaction("", "B", "piecewise(1, k > 0, 5)"))
    assert derive.simulate(model, times=[0, 1], set={"k": 0}).columns["B"][1] == pytest.approx(5)


def test_a_variable_is_non_negative_only_if_it_stays_so():
    x, y, z = (parameter(name, 0, False) for name in "xyz")
    model = read(x, y, z, k, rate_rule("x", "-1"), rate_rule("y", "x"), rate_rule("z", "abs(y) - k*z"))
    assert [v.is_nonnegative for v in model.species] == [None, None, True]
    model = read(species("A", 0.5), B, reaction("A", "", "1"), reaction("", "B", "abs(A)", "R2"))
    assert_runs(model, B=[0, 0.09375, 0.125, 0.15625, 0.25])


def test_reserved_ids_are_renamed_but_can_be_asked_for():
    with pytest.warns(UserWarning, match="called t_1"):
        model = read(
            species("t", 0),
            parameter("pi", 3),
            reaction("", "t", "<apply><times/><ci>pi</ci><cn>2</cn></apply>"),
        )
    assert_runs(model, t=6 * T, pi=3)


def test_names_stay_text():
    hostile = r"\input{x} &lt;script&gt; $ {}"
    model = read(
        species("s1", name="cyclin B"),
        species("s2", name=hostile),
        k,
        reaction(["s1"], ["s2"], "k*s1", name=hostile),
        name=hostile,
    )
    result = derive.odes(model)
    assert "cyclin_B" in derive.render(result, "text")
    assert "s1" in result.odes
    assert r"\input{x}" not in derive.render(result, "latex")
    assert "<script> $" not in derive.render(result, "html")


def test_constraints_on_parameters_are_assumptions():
    with pytest.warns(UserWarning, match="not checked"):
        model = read(A, k, kr, element("constraint", math("k < kr")), element("constraint", math("A < 5")))
    assert model.assumptions == (model["k"] < model["kr"],)


_TRIGGER = element("trigger", math("time > 1"), initialValue=True, persistent=True)[1]
_SUBMODELS = '<comp:listOfSubmodels><comp:submodel comp:id="s"/></comp:listOfSubmodels></model>'
_PACKAGE = 'xmlns:{0}="http://www.sbml.org/sbml/level3/version1/{0}/version1" {0}:required="{1}"'


@pytest.mark.parametrize(
    ("text", "construct"),
    [
        (sbml(A, element("event", _TRIGGER, useValuesFromTriggerTime=True)), "events"),
        (sbml(A, element("algebraicRule", math("A - 1"))), "algebraic rules"),
        (sbml(A, reaction("A", "", "A", fast=True), version=1), "fast reactions"),
        (sbml(A, root=_PACKAGE.format("comp", "true")).replace("</model>", _SUBMODELS), "comp"),
        (sbml(A, root=_PACKAGE.format("novel", "true")), "novel"),
        (sbml(A, rate_rule("A", "delay(A, A)")), "delay"),
        (sbml(A, assignment("A", "time"), rate_rule("A", "delay(A, 1)")), "delay"),
        (sbml(A, reaction("A", "", "")), "kinetic law"),
        ('<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model/></sbml>', "Level 1"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_cannot_be_represented_is_named(text, construct):
    with pytest.raises(derive.UnsupportedError, match=construct):
        derive.parse(text)


def test_a_package_that_is_not_required_is_passed_over():
    assert "A" in derive.parse(sbml(A, root=_PACKAGE.format("layout", "false")))


def test_fbc_is_refused_only_where_it_balances_fluxes():
    root, objective = _PACKAGE.format("fbc", "false"), '<fbc:objective fbc:id="o" fbc:type="maximize"/>'
    text = sbml(A, k, reaction("A", "", "k*A", fast=False), root=root, version=1)
    assert_same(odes(derive.parse(text))["A"], "-k*A")
    goals = f'<fbc:listOfObjectives fbc:activeObjective="o">{objective}</fbc:listOfObjectives></model>'
    for balanced in (text.replace("</model>", goals), sbml(A, reaction("A", "", ""), root=root, version=1)):
        with pytest.raises(derive.UnsupportedError, match="fbc"):
            derive.parse(balanced)


def _doubling(body):
    steps = (function(f"f{n + 1}", f"lambda(x, {body.replace('f', f'f{n}')})") for n in range(40))
    return sbml(function("f0", "lambda(x, x + 1)"), *steps, A, rate_rule("A", "f40(A)"))


@pytest.mark.parametrize(
    ("text", "piece"),
    [
        ('<!DOCTYPE sbml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>' + sbml(A, name="&b;"), "entities"),
        (
            sbml(A, rate_rule("A", "<apply><minus/>" * 5000 + "<ci>A</ci>" + "</apply>" * 5000)),
            "nests deeper",
        ),
        (sbml(A, rate_rule("A", "<apply><plus/>" + "<ci>A</ci>" * 20000 + "</apply>")), "limit"),
        (_doubling("f(x + 1)*f(2*x)"), "limit"),
        (_doubling("f(f(x))"), "limit"),
        (sbml(A, rate_rule("A", "9^(9^9)")), "limit"),
        (sbml(A, rate_rule("A", "+".join(f"(A > {n})" for n in range(30)) + " > 3")), "cases"),
        (sbml(function("f", "lambda(x, f(x))"), A, rate_rule("A", "f(A)")), "circular"),
        (sbml(A, k, kr, rule("k", "kr"), rule("kr", "k")), "circular"),
        (sbml(A, k, reaction("A", "", "kk")), "Did you mean k"),
        (sbml(A, reaction("B", "", "1")), "no species B"),
        (sbml(A, A), "twice"),
        (sbml(A, rate_rule("A", "1"), reaction("A", "", "1")), "both by a rule"),
        (sbml(A, rate_rule("A", "A/0")), "finite"),
        (sbml(A, k, rate_rule("A", "sqrt(-k)")), "no real value"),
        (sbml(A, k, rate_rule("A", "(-k)^(1/3)")), "no real value"),
        (sbml(A, parameter("k", "0,5")), "no valid SBML"),
        (sbml(A, element("evnt")), "no valid SBML"),
        (sbml(A)[:-9], "well-formed"),
        ("<html></html>", "no SBML"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_mistakes(text, piece):
    with pytest.raises(derive.DeriveError, match=piece):
        derive.parse(text)


@pytest.mark.parametrize("encoding", ["UTF-16", "ISO-8859-1"])
def test_a_declared_encoding(tmp_path, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?>\n' + sbml(A, name="Räuber")
    (tmp_path / "m.xml").write_bytes(text.encode(encoding))
    assert derive.load(tmp_path / "m.xml").title == "Räuber"


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(derive.DeriveError, match=r'pip install "\.\[sbml\]"'):
        read(A)
