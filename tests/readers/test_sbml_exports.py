"""What editors put into the SBML that they export, and what must not stop it from being read."""

import re

import numpy as np
import pytest

import derive
from derive._limits import Input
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

T = np.linspace(0, 1, 5)
A, k, decay = species("A"), parameter("k", 2), reaction("A", "", "k*A")
DECAYED = np.exp(-2 * T)
y = parameter("y", 0, False)
DERIVATIVE = "http://en.wikipedia.org/wiki/Derivative"


def run(text, name, **options):
    return derive.simulate(derive.parse(text), times=T, of=[name], rtol=1e-10, **options).columns[name]


def assert_runs(text, name, want, **options):
    np.testing.assert_allclose(run(text, name, **options), want, rtol=1e-6, atol=1e-9)


def annotated(id, formula, address):
    note = f'<annotation><symbols xmlns="http://sbml.org/annotations/symbols" definition="{address}"/>'
    return element("functionDefinition", f"{note}</annotation>{math(formula)}", id=id)


@pytest.mark.parametrize(
    ("call", "want"),
    [
        ("d(A)", DECAYED - 1),
        ("d(A/cell) + d(k)", DECAYED - 1),
        ("d(3*A*A - A)", 3 * DECAYED**2 - DECAYED - 2),
        ("d(1/A)", 1 / DECAYED - 1),
    ],
)
def test_a_function_that_stands_for_a_rate(call, want):
    rate = annotated("d", "lambda(a, NaN)", DERIVATIVE)
    assert_runs(sbml(rate, A, k, y, decay, rate_rule("y", call)), "y", want)


def test_rateof_needs_no_annotation():
    text = sbml(function("d", "lambda(a, NaN)"), A, k, y, decay, rate_rule("y", "d(A)"), version=1)
    assert_runs(text.replace('"d"', '"rateOf"').replace("> d <", "> rateOf <"), "y", DECAYED - 1)


def test_nested_maxima():
    larger = annotated(
        "MAX", "lambda(a, b, piecewise(a, a >= b, b))", "http://sbml.org/annotations/function/max"
    )
    nested = "A"
    for n in range(12):
        nested = f"MAX({nested}, k*A^{n + 2})"
    assert_runs(sbml(larger, A, k, y, decay, rule("y", nested)), "y", np.maximum(DECAYED, 2 * DECAYED**2))


def test_a_draw_is_not_replaced_in_silence():
    normal = annotated("N", "lambda(m, s, m)", "http://www.uncertml.org/distributions/normal")
    with pytest.warns(UserWarning, match="N stands for a random draw"):
        assert_runs(sbml(normal, A, reaction("A", "", "N(2, 1)*A")), "A", DECAYED)


def test_a_placeholder_matters_only_where_it_is_used():
    uniform = annotated("U", "lambda(a, b, NaN)", "http://en.wikipedia.org/wiki/Uniform_distribution")
    assert_runs(sbml(uniform, function("f", "lambda(x, rateOf(x))"), A, k, decay), "A", DECAYED)
    with pytest.raises(derive.UnsupportedError, match="U is a placeholder"):
        derive.parse(sbml(uniform, A, reaction("A", "", "U(0, 1)*A")))
    with pytest.warns(UserWarning, match="f is a placeholder"):
        derive.parse(sbml(function("f", "lambda(x, NaN)"), A, rate_rule("A", "piecewise(1, f(A) > 0, 0)")))


@pytest.mark.parametrize(
    "parts",
    [
        (parameter("u", "NaN"), parameter("v", "-INF"), parameter("w", "1.79769313486232e+308"), k, decay),
        (parameter("k", "NaN"), assignment("k", "2"), decay),
        (parameter("k", "INF", False), rule("k", "2*cell"), decay),
        (k, y, decay, rule("y", "0/0")),
        (k, y, decay, rule("y", "sqrt(-k)*A")),
        (k, y, decay, parameter("u"), rule("y", "piecewise(INF, u > 0, 1)")),
        (k, parameter("K", "INF"), reaction("A", "", "k*A/(1 + A/K)")),
        (k, parameter("end", "1.797693e308"), reaction("A", "", "piecewise(k*A, time < end, 0)")),
        (k, y, rule("y", "piecewise(INF, time < 5, 1)"), reaction("A", "", "k*A*(1 - A/y)")),
        (k, y, rule("y", "piecewise(INF, time < 5, 1)"), reaction("A", "", "min(y, k)*A")),
    ],
)
def test_values_that_are_not_finite(parts):
    assert_runs(sbml(A, *parts), "A", DECAYED)


def test_nan_is_a_value_that_is_not_given():
    assert_runs(sbml(species("A", initialAmount=1, initialConcentration="NaN"), k, decay), "A", DECAYED)
    with pytest.warns(UserWarning, match="taken as 1"):
        assert_runs(sbml(A, k, reaction([{"species": "A", "stoichiometry": "NaN"}], "", "k*A")), "A", DECAYED)


def test_an_initial_value_that_divides_by_zero_on_the_way():
    parts = (A, species("B", 0), k, parameter("K", 3), parameter("n", 2), parameter("c", 5), decay)
    text = sbml(*parts, assignment("A", "c + 1/(1 + (K/B)^n)"))
    with pytest.warns(UserWarning, match="signs of K and n"):
        assert_runs(text, "A", 7 * DECAYED, set={"c": 7})


def test_an_infinite_value_that_matters_is_named():
    with pytest.raises(derive.DeriveError, match="neither has K"):
        derive.parse(sbml(A, parameter("K", "INF"), reaction("A", "", "K*A")))


@pytest.mark.parametrize(("switch", "want"), [(1, 0), (2, 1)])
def test_a_switch_that_a_condition_reads_many_times(switch, want):
    total = " + ".join(f"piecewise({n}*A, s == 1, A/{n})" for n in range(2, 12))  # 65 A, or 2.02 A
    text = sbml(A, parameter("s", 1), y, rate_rule("y", f"piecewise(1, {total} < 3, 0)"))
    assert_runs(text, "y", want * T, set={"s": switch})


def test_a_chain_of_switches_is_refused_before_it_swells(monkeypatch):
    monkeypatch.setattr(Input, "COMPARISONS", 100)
    names = [parameter(f"p{n}", 0, False) for n in range(20)]
    rules = [rule(f"p{n}", f"piecewise({n}, p{n - 1} > k*{n}, A)") for n in range(1, 20)]
    with pytest.raises(derive.DeriveError, match="100 comparisons"):
        derive.parse(sbml(A, k, *names, rule("p0", "A"), *rules, reaction("A", "", "p19")))


LEVEL_3 = sbml(compartment(), A, k, decay)
LEVEL_2 = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4" ><model>
<listOfCompartments><compartment id="cell" size="1"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="cell" initialAmount="1"/></listOfSpecies>
<listOfReactions><reaction id="R"><listOfReactants><speciesReference species="A"/></listOfReactants>
<kineticLaw>{math("2*A")}</kineticLaw></reaction></listOfReactions></model></sbml>"""


def declaring(package, required="false"):
    address = f"http://www.sbml.org/sbml/level3/version1/{package}/version1"
    return "<sbml ", f'<sbml xmlns:{package}="{address}" {package}:required="{required}" '


@pytest.mark.parametrize("text", [LEVEL_2, LEVEL_3], ids=["2", "3"])
@pytest.mark.parametrize(
    "edits",
    [
        [declaring("layout")],
        [declaring("render", "true"), ("<species ", '<species render:objectRole="x" ')],
        [
            declaring("layout"),
            ("</model>", "<layout:listOfLayouts><layout:x/></layout:listOfLayouts></model>"),
        ],
        [
            declaring("comp", "true"),
            ("</model>", "<comp:listOfPorts><comp:port/></comp:listOfPorts></model>"),
        ],
        [declaring("distrib", "true")],
        [("<model>", "<model><annotation><rdf:RDF><bq:is/></rdf:RDF></annotation><annotation/>")],
        [("<model>", "<model><notes><p>a&nbsp;b<br>R & D</notes>")],
        [("</model>", "<notes>too late</notes></model>")],
        [("<model>", '<model id="my model" metaid="1 2" sboTerm="SBO:4">')],
        [("<model>", "<model><listOfUnitDefinitions><unitDefinition/><x/></listOfUnitDefinitions>")],
        [("<species ", '<species substanceUnits="µmol / l" ')],
        [
            ("<model>", "<model><listOfFunctionDefinitions/>"),
            ("<kineticLaw>", "<listOfProducts/><kineticLaw>"),
        ],
        [("<kineticLaw>", "<listOfModifiers><modifierSpeciesReference/></listOfModifiers><kineticLaw>")],
        [("<reaction ", '<reaction fast="false" '), (' constant="true"', "")],
    ],
)
def test_slips_that_do_not_enter_the_equations(text, edits):
    for old, new in edits:
        text = text.replace(old, new)
    assert_runs(text, "A", DECAYED)


def test_a_draw_of_the_package_distrib_is_refused():
    normal = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/distrib/normal">normal</csymbol>'
    text = sbml(A, k, assignment("k", f"<apply>{normal}<cn>0</cn><cn>1</cn></apply>"))
    with pytest.raises(derive.UnsupportedError, match="distrib"):
        derive.parse(text.replace(*declaring("distrib", "true")))


def test_lines_are_counted_across_what_is_passed_over():
    text = sbml(A, reaction("A", "", "kk")).replace("<model>", "<model><notes>\n\n<p\n/></notes>")
    line = text[: text.index("<reaction ")].count("\n") + 1
    with pytest.raises(derive.DeriveError, match=re.escape(f"line {line}:")):
        derive.parse(text)


def test_a_guess_at_the_encoding_is_pointed_out(tmp_path):
    (tmp_path / "m.xml").write_bytes(sbml(A, name="Modèle").encode() + b"<!-- \xb5 -->")
    with pytest.warns(UserWarning, match="not in UTF-8"):
        derive.load(tmp_path / "m.xml")


def test_a_boundary_species_with_a_rate_rule_converts_to_a_variable():
    model = derive.parse(sbml(compartment(), species("A", boundaryCondition=True), k, rate_rule("A", "-k*A")))
    again = derive.parse(derive.convert(model).source)
    assert derive.simulate(again, times=T).columns["A"] == pytest.approx(DECAYED, rel=1e-5)
