import pytest

import derive
from derive._analyses.master.checks import check_birth_and_death
from derive._theory.jump_process import jump_process
from tests.support import assert_same, example


def jumps(text):
    found = derive.master(derive.parse(text)).jumps
    return {tuple((x.name, step) for x, step in jump.change.items()): jump.rate for jump in found}


def test_the_sis_model_is_a_birth_death_process():
    result = derive.master(example("sis"))
    assert_same(result.birth, "beta*I*(Nmax - I)")
    assert_same(result.death, "delta*I")


def test_reactions_that_make_the_same_change_are_one_jump():
    assert_same(derive.master(example("quadratic-death")).death, "delta*N + gamma*N^2")


@pytest.mark.parametrize(("line", "pairs"), [("", "c*X*(X - 1)/2"), ("combinatorial off", "c*X*(X - 1)")])
def test_pairs_are_counted_by_the_stated_convention(line, pairs):
    result = derive.master(derive.parse(f"X + X -> X @ c\n{line}"))
    assert result.birth == 0
    assert_same(result.death, pairs)
    assert "like reactants" in str(result)


def test_jumps_of_any_size():
    text = "X -> 4 X @ b\n3 X -> 0 @ c"
    assert_same(jumps(text)[(("X", -3),)], "c*X*(X - 1)*(X - 2)/6")
    assert_same(jumps(text)[(("X", 3),)], "b*X")
    assert derive.master(derive.parse(text)).birth is None


def test_totals_are_used_but_no_reduction():
    result = derive.master(example("plants"))
    assert len(result.jumps) == 4
    assert_same(result.jumps[1].rate, "beta*S*(e0 - P)")
    assert dict(result.jumps[1].change) == {result._subject["P"]: 1, result._subject["S"]: -1}
    assert "reduction is not used" in " ".join(str(result).split())


def test_survival_is_conditioned_on_only_where_zero_absorbs():
    assert "Given that" in " ".join(str(derive.master(example("sis"))).split())
    assert "Given that" not in " ".join(str(derive.master(derive.parse("0 <-> X @ a, d"))).split())


def test_a_whole_rate_that_could_overdraw_is_flagged():
    assert "negative" in str(derive.master(derive.parse("X -> 0 @ rate = k")))
    assert "negative" not in str(derive.master(derive.parse("X -> 0 @ rate = k*X/(1 + X)")))


def test_a_large_network_is_summarised():
    result = derive.master(derive.parse("\n".join(f"A{i} -> A{i + 1} @ k" for i in range(100))))
    assert len(result.jumps) == 100 and len(str(result).splitlines()) < 200


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("A <-> B @ rate = k*A - j*B", "forward, backward"),
        ("A -> 0.5 B @ k", "fraction"),
        ("0 -> S @ mu*N\nS -> I @ k\nS -> 0 @ mu\nI -> 0 @ mu\ntotal N = I + S", "on average"),
    ],
)
def test_what_is_no_jump_process_is_refused(text, reason):
    with pytest.raises(derive.DeriveError, match=reason):
        derive.master(derive.parse(text))


def test_the_check_fails_on_spoilt_rates_of_birth_and_death():
    model = derive.parse("0 <-> X @ a, d")
    birth, death = model["a"], model["d"] * model["X"]
    claims = [(birth, death), (death, birth), (birth + 1, death + 1)]
    statuses = [check_birth_and_death(jump_process(model), *rates)[0].status for rates in claims]
    assert statuses == ["passed", "failed", "failed"]
