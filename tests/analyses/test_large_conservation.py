"""Conservation laws on the way to other analyses: in large models, and their check."""

from dataclasses import replace

import derive
from derive._sections.conservation import totals_are_conserved
from derive._sections.system import explain_system
from derive._theory.working import independent_system


def test_the_laws_of_a_long_chain_of_enzyme_steps():
    steps = (f"S{i} + E <-> C{i} @ a, b; C{i} -> S{i + 1} + E @ k" for i in range(60))
    system = independent_system(derive.parse("\n".join(steps)))
    assert (len(system.model.species), len(system.variables)) == (122, 120)
    assert explain_system(system)._sections[-1].checks[0].status == "passed"


def test_the_check_fails_on_a_spoilt_total():
    step = independent_system(derive.parse("2 A <-> B @ a, b")).origin
    (total,) = step.totals
    assert totals_are_conserved(step) is True
    assert totals_are_conserved(replace(step, totals=(replace(total, sum=total.sum + total.last),))) is False


def test_weights_with_parameters_are_found_among_many_variables():
    ring = "; ".join(f"x{i}' = k{(i - 1) % 5}*x{(i - 1) % 5} - k{i}*x{i}" for i in range(5))
    laws = derive.conservation(derive.parse(f"{ring}; y' = -a*y; z' = c*a*y")).laws
    assert sorted(len(law.sum.args) for law in laws) == [2, 5]
