import json
from dataclasses import replace

import pytest

import derive
from derive._analyses.timescales.compute import SeparationSearch, search
from derive._errors import CheckFailed, NotApplicable, OutOfTime
from derive._model import Table
from derive._theory.slow_fast import rate_laws
from tests.support import assert_same, example

ENZYME = "dS/dt = -k1*S*(e0 - C) + km1*C\ndC/dt = k1*S*(e0 - C) - (km1 + k2)*C"


def by_set(result):
    return {" ".join(sorted(map(str, s.small))): s for s in result.separations}


def test_michaelis_menten_as_goeke_walcher_and_zerz_have_it():
    result = derive.timescales(derive.parse(ENZYME))
    found = by_set(result)
    assert result.complete and found.keys() == {"e0", "k1", "k2"}
    assert found["e0"].name == "Michaelis-Menten"
    assert_same(found["e0"].odes["S"], "-k1*k2*e0*S/(k1*S + km1 + k2)")
    assert_same(found["k1"].odes["S"], "-k1*k2*e0*S/(km1 + k2)")
    assert_same(found["k2"].odes["S"], "-k2*k1*e0*S*(k1*S + km1)/(k1*km1*e0 + (k1*S + km1)^2)")
    assert json.loads(derive.render(result, "json"))["result"]["separations"][0]["small"] == ["k1"]


def test_the_plants_become_logistic_unaided():
    found = by_set(derive.timescales(example("plants")))
    (law,) = found["beta gamma"].rate_laws
    assert law.name == "logistic"
    assert_same(law.constants["r"], "alpha*beta*e0/delta - gamma")
    assert_same(law.constants["K"], "e0 - gamma*delta/(alpha*beta)")
    assert not any(set(a.split()) < set(b.split()) for a in found for b in found)


def test_a_larger_set_is_listed_if_it_leaves_more_slow_variables():
    found = by_set(derive.timescales(example("rosenzweig-macarthur-individuals")))
    assert len(found["rho"].odes) == 1 and len(found["beta eta rho"].odes) == 2
    assert found["beta eta rho"].name == "Holling II"


def test_an_undeclared_total_can_be_small():
    assert "Holling II" in [s.name for s in derive.timescales(example("hungry-predator")).separations]


def test_a_model_with_no_separation():
    result = derive.timescales(derive.parse("dx/dt = x + a*y\ndy/dt = y"))
    assert result.separations == () and result.complete
    with pytest.raises(NotApplicable, match="one variable"):
        derive.timescales(derive.parse("dx/dt = -a*x"))


def test_a_screened_search_says_that_it_may_be_incomplete():
    steps = "A -> B @ k; B -> C @ k; C -> D @ k; D -> F @ k; F -> 0 @ d"
    result = derive.timescales(derive.parse(f"0 -> A @ s*(2 + sin(t)); {steps}"))
    assert not result.complete and "screened" in str(result)
    assert_same(by_set(result)["d s"].odes["F"], "s*(2 + sin(t)) - d*F")


def test_what_was_found_survives_the_time_limit(monkeypatch):
    attempt = SeparationSearch._try

    def interrupted(self, small):
        if self.tried:
            raise OutOfTime("")
        return attempt(self, small)

    monkeypatch.setattr(SeparationSearch, "_try", interrupted)
    result = derive.timescales(derive.parse(ENZYME), timeout=1000)
    assert len(result.separations) == 1 and not result.complete and "incomplete" in str(result)


def test_a_failed_check_withholds_the_list(monkeypatch):
    slow_flow = search.slow_flow

    def doubled(manifold, is_quick):
        flow = slow_flow(manifold, is_quick)
        return replace(flow, odes=Table((x, 2 * rhs) for x, rhs in flow.odes.items()))

    monkeypatch.setattr(search, "slow_flow", doubled)
    with pytest.raises(CheckFailed, match="side by side"):
        derive.timescales(example("holling"))


@pytest.mark.parametrize("name", ["holling", "plants"])
def test_wrong_constants_of_a_named_law_withhold_the_list(monkeypatch, name):
    monkeypatch.setattr(rate_laws, "short_constant", lambda value: 2 * value)
    with pytest.raises(CheckFailed, match="named law"):
        derive.timescales(example(name))
