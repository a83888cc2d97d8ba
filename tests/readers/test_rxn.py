import pytest
import sympy as sp

import derive
from tests.support import assert_same

CONTEST = "b*X - d*X - c*X^2/2"


def rhs(text, species):
    return derive.odes(derive.parse(text)).odes[species]


@pytest.mark.parametrize(
    "text",
    [
        "X -> X + X @ b\nX -> 0 @ d\nX + X -> X @ c",
        "X → X+X @ b\nX → † @ d\nX+X → X+† @ c",
        "X --> 2X @ b; X -> ∅ @ d; 2*X => X @ c",
        "// contest\nbirth: X -> 2 X @ b # fission\n\nearly death: X -> @ d;\n\tcontest: 2X->X@c",
        "X\u00a0–>\u00a02X @ (b − d)\n2X ⟶ X @ 2·c/2",
        "X \\to 2X @ b\nX \\rightarrow \\emptyset @ d\nX -> 0 @ rate = ½×c×X²",
        "Ｘ －＞ ２Ｘ ＠ ｂ\n𝑋 -> 0 @ d\u200b\n2X -> X @ c",
        "X <-> 2 X @ b, c\nX -> 0 @ d",
        "X <=> 2 X @ rate = b*X - c*X**2/2\nX -> 0 @ d",
        "X ⇌ 2 X @ rate = b*X, c*X^2/2\nX -> 0 @ d",
        "dX/dt = r*X - f(X)\nr = b - d\nf(x) = c*x^2/2",
        "X' = (b - d)*X(t) - c*X^2/2",
        "d/dt X = (b - d)*X - c*X^2*2⁻¹",
    ],
)
def test_ways_to_write_one_model(text):
    assert_same(rhs(text, "X"), CONTEST)


def test_pairs_without_the_factorial():
    assert_same(rhs("3 X -> 0 @ k\ncombinatorial off", "X"), "-3*k*X^3")
    assert_same(rhs("3 X -> 0 @ k", "X"), "-k*X^3/2")


def test_spellings_of_a_name():
    model = derive.parse("X -> 2 X @ β + \\beta + beta + k₁ + k_1 + k_{1} + k₋₁ + µ + μ")
    assert [p.name for p in model.parameters] == ["beta", "k_1", "k_m1", "mu"]


@pytest.mark.parametrize(
    "name", ["Räuber", "заяц", "兔", "λαγός", "खरगोश", "lambda", "I", "exp", "rate", "total"]
)
def test_any_word_is_a_name(name):
    model = derive.parse(f"{name} -> 0 @ k\n{name}(0) = 3")
    assert derive.odes(model).odes[name] == -model["k"] * model[name]
    assert model.initial[name] == 3


def test_keywords_are_names_when_they_are_defined():
    model = derive.parse("A -> B @ scale*fast\nscale = 2\nfast = 3\nfast fast")
    assert (model.values["scale"], model.fast) == (2, (model["fast"],))


def test_decimals_are_exact_and_counts_have_no_exponent():
    assert rhs("B -> 2E1 @ 0.1", "E1") == sp.Symbol("B", nonnegative=True) / 5


def test_signs_follow_declarations_and_values():
    model = derive.parse("dx/dt = a + b + c + d + y; dy/dt = 1\nreal b\nc = -1\nd = 0\ny(0) = -2")
    assert model["a"].is_positive and model["x"].is_nonnegative and model["d"].is_nonnegative
    assert all(model[name].is_nonnegative is None for name in "bcy") and model["d"].is_positive is None


def test_a_constant_species_becomes_a_parameter():
    model = derive.parse("2 A + X -> 2 X @ k\nconstant A\nA(0) = 4")
    assert model.species == (model["X"],) and model.values["A"] == 4
    assert_same(derive.odes(model).odes["X"], "k*A^2*X/2")


def test_parameter_frees_t_and_pi():
    model = derive.parse("parameter t, pi\ndx/dt = pi - t*x\npi = 0.3")
    assert {p.name for p in model.parameters} == {"t", "pi"}


def test_order_captions_and_title():
    model = derive.parse('title "A -> B; #1 \\"x\\""\nup: A -> B @ k; B -> A @ j  # back\nspecies B as b')
    assert model.title == 'A -> B; #1 "x"'
    assert [x.name for x in model.species] == ["B", "A"]
    assert [(r.label, r.caption) for r in model.reactions] == [("up", ""), ("", "back")]


def test_initial_values_refer_to_one_another():
    model = derive.parse("S + I -> 2 I @ b\nS(0) = N - I(0)\nI(0) = 2")
    assert model.initial["S"] == model["N"] - 2


def test_kinds():
    texts = {
        "map": "N[t+1] = r*N[t] - N[t-1]",
        "chain": "X[t+1], Y[t+1] ~ Multinomial(N, X[t]/N, Y[t]/N)\ntotal N = X + Y",
        "branching": "offspring {0: 1/4, 2: 3/4}",
        "life table": "survival(a) = exp(-mu*a)\nfecundity(a) = m",
        "equations": "A -> 0 @ T\ndT/dt = -T(t - tau)",
    }
    assert {derive.parse(text).kind: text for text in texts.values()} == texts


@pytest.mark.parametrize(
    ("text", "pieces"),
    [
        ("A -> B @ k\nB -> C", ["line 2, column 7", "@"]),
        ("A <-> B @ k", ["two"]),
        ("A -> B @ k, j", ["too many"]),
        ("A -> B @ 0,5", ["decimal"]),
        ("A <-> B @ 0,5", ["decimal"]),
        ("A -> B @ k\nk = 1,000", ["line 2", "thousands"]),
        ("prey + hungry predator -> x @ b", ["hungry_predator"]),
        ("A -> B @ 2k", ["2*k"]),
        ("A -> B @ k (1 - A)", ["`A -> B @ k*(1 - A)`"]),
        ("A -> B @ (k", ["brackets"]),
        ("A -> B -> C @ k", ["one arrow"]),
        ("A <- B @ k", ["arrow"]),
        ("A -> B @ alpha\nfast alhpa", ["line 2", "Did you mean alpha?"]),
        ("A -> B @ k\ntotl n = A + B", ["`total n = A + B`"]),
        ("A -> B @ k\ntotal n = A + b", ["b is no species", "B"]),
        ("A -> B @ k\ntotal n = A", ["line 2", "not conserved"]),
        ("A -> B @ k\ntotal n = A*B", ["sum of species"]),
        ("A -> B @ k\ntotal n = A + B\ntotal m = 2 A + 2 B", ["line 3", "follows"]),
        ("A -> B @ k\ntotal n = A + B\nn = 3\nA(0) = 1\nB(0) = 1", ["initial values"]),
        ("A -> B @ k\nA = 3", ["A(0) = "]),
        ("A -> B @ k\nk = 1\nk = 2", ["line 3", "line 2"]),
        ("A -> B @ k\nk = 2*j\nj = k/3", ["circular", "k -> j -> k"]),
        ("A -> B @ k\nA(0) = B(0)\nB(0) = A(0)", ["circular"]),
        ("A -> B @ k\nassume k < 0", ["real"]),
        ("A -> B @ k\nassume kk > 1", ["Did you mean k?"]),
        ("A -> B @ k\ndA/dt = 1", ["line 2", "line 1"]),
        ("A -> B @ k\nN[t+1] = N[t]", ["both"]),
        ("N[t] = 2*N[t-1]", ["N[t+1]"]),
        ("dx/dt = x(t + 1)", ["earlier"]),
        ("A -> B @ 1/0", ["zero"]),
        ("A -> B @ sqrt(-1)", ["real"]),
        ("A -> B @ -2", ["negative"]),
        ("A -> B @ k > 1", ["condition"]),
        ("0.5 A -> B @ k", ["rate ="]),
        ("t -> B @ k", ["another name"]),
        ("A€ -> B @ k", ["column 2", "euro sign"]),
        ("offspring Poison(m)", ["Poisson"]),
        ("survival(a) = exp(-a)", ["fecundity"]),
        ("# nothing yet", ["no reaction"]),
        ('A -> B @ __import__("os").getcwd()', ["line 1"]),
        ("k, A + B --> C", ["Catalyst", "`A + B -> C @ k`"]),
        ("(kf, kr), A <--> B", ["`A <-> B @ kf, kr`"]),
        ("J0: A -> B; k1*A", ["Antimony", "`J0: A -> B @ rate = k1*A`"]),
        ("$A -> B @ k", ["constant A"]),
    ],
)
def test_mistakes_are_named(text, pieces):
    with pytest.raises(derive.DeriveError) as caught:
        derive.parse(text)
    assert all(piece in str(caught.value) for piece in pieces), str(caught.value)


def test_the_caret_points_into_the_line_as_written():
    with pytest.raises(derive.DeriveError) as caught:
        derive.parse("X ⟶ 2 X @ \\beta ? 2")
    line, caret = str(caught.value).splitlines()[1:3]
    assert line[caret.index("^")] == "?"


def test_several_mistakes_in_one_run():
    with pytest.raises(derive.DeriveError, match=r"(?s)3 mistakes.*line 1.*line 3.*line 4"):
        derive.parse("A -> B\nB -> C @ k\nC -> @@ j\nfast = = 2")


def doubling(first, step, count):
    return "\n".join(
        [
            f"A -> B @ {step.split('=')[0].format(n=count).replace('(x)', '(k)')}",
            first,
            *(step.format(n=n, m=n - 1) for n in range(1, count + 1)),
        ]
    )


@pytest.mark.parametrize(
    "text",
    [
        "A -> B @ 9^9^9^9",
        "A -> B @ k^k^k^k^k",
        "A -> B @ 1e999999999",
        "A -> B @ 10^400",
        "A -> B @ exp(exp(1000))",
        "A -> B @ (k^1000)^1000",
        "A -> B @ 12^0.333333333",
        "A -> B @ factorial(10^9)",
        "A -> B @ " + "9" * 5000,
        "A -> B @ " + "1e300*" * 5000 + "k",
        "A -> B @ " + "-" * 5000 + "k",
        "A -> B @ " + "(1 + k*" * 3000 + "k" + ")" * 3000,
        "A -> B @ " + "k + " * 50_000 + "k",
        "99999999999 A -> B @ rate = k",
        "1000 A -> B @ k",
        doubling("a0 = k + j", "a{n} = a{m}*k + a{m}*j", 60),
        doubling("f0(x) = x + j", "f{n}(x) = f{m}(2*x) + f{m}(3*x)", 30),
        doubling("f0(x) = x*x + j", "f{n}(x) = f{m}(f{m}(x))", 30),
    ],
    ids=range(18),
)
def test_limits(text):
    with pytest.raises(derive.DeriveError, match=r"limit|too fine"):
        derive.parse(text)


@pytest.mark.parametrize(
    ("text", "piece"),
    [
        ("S -> P @ V*S/(K + S)", r"rate = V\*S/\(K \+ S\)"),
        ("A -> B @ pi", "parameter pi"),
        ("Prey -> prey @ k", "differ only in case"),
        ("A -> B @ alpha\nalpah = 2", "Did you mean alpha"),
        ("A <-> B @ 1,5", "two rates"),
        ("A -> B @ b - d\nb = 1\nd = 2\nassume b > d", "contradict"),
    ],
)
def test_warnings(text, piece):
    with pytest.warns(UserWarning, match=piece):
        derive.parse(text)


@pytest.mark.parametrize(
    ("law", "signed"),
    [
        ("Normal(0, s)", True),
        ("Uniform(-1, 1)", True),
        ("Uniform(a - w, a + w)", True),
        ("{-1: 1/2, 1: 1/2}", True),
        ("{1: 1 - p, 2: p}", False),
        ("LogNormal(-1, s)", False),
    ],
)
def test_a_draw_that_may_be_negative_is_real(law, signed):
    model = derive.parse(f"r ~ {law}\nX[t+1] = X[t]*abs(r)\nY[t+1] ~ {law}")
    assert model.updates["X"].has(sp.Abs) == signed
    assert model["Y"].is_nonnegative is (None if signed else True)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("dN/dt = rN*(1 - N/K)", r"Did you mean r\*N"),
        ("S' = -βSI; I' = βSI - g*I", r"Did you mean beta\*S\*I"),
        ("N' = r*N; N0 = 5", r"Did you mean N\(0\)"),
        ("N' = N*e^(-a*t)", "Euler"),
        ("N' = K*N - К*N^2", "different scripts"),
    ],
)
def test_a_newcomers_slip_gets_a_warning(text, hint):
    with pytest.warns(UserWarning, match=hint):
        derive.parse(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text", ["N' = a - dN*N", "N' = N*(1 - N/kN)", "u' = mu - u", "parameter sN; N' = sN - N"]
)
def test_ordinary_names_get_no_warning(text):
    assert derive.parse(text).kind == "equations"


def test_square_brackets_and_a_single_equals_sign():
    with pytest.raises(derive.DeriveError, match="round brackets"):
        derive.parse("N' = r*N*[1 - N/K]")
    with pytest.raises(derive.DeriveError, match="Write `a==b`"):
        derive.odes(derive.parse("N' = a - b*N"), assume="a=b")
