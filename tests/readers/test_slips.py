"""What people type and paste. Each line that a message advises, pasted back, is the model meant."""

import re
import warnings

import pytest

import derive
from tests.support import EXAMPLES

DECAY = "A -> B @ k"
SI = "I' = b*S*I - g*I; S' = -b*S*I"


def meaning(text):
    """Return all that a model without warnings says."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = derive.parse(text)
    reactions = [(r.reactants, r.products, r.constant, r.rate) for r in model.reactions]
    tables = [dict(table) for table in (model.equations, model.updates, model.values, model.initial)]
    return set(model.species), reactions, tables, model.assumptions, model.totals, model.offspring is None


def complaint(text):
    """Return the error or the warnings that a model gets, and whether it was read."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            derive.parse(text)
        except derive.DeriveError as error:
            return str(error), False
    return "\n".join(str(warning.message) for warning in caught), True


def advised(message):
    """Return the lines that a message offers."""
    offer = re.search(r"[Ww]rite ((?:`[^`]*`(?:, | or )?)+)", message)
    return re.findall("`([^`]*)`", offer[1]) if offer else []


def verify_advice(line, others, meant, is_read):
    message, was_read = complaint(f"{line}\n{others}")
    assert "line 1," in message and was_read == is_read, message
    offers = advised(message[message.index("line 1,") :])
    assert len(offers) == len(meant), message
    for offer, intended in zip(offers, meant, strict=True):
        assert meaning(f"{offer}\n{others}") == meaning(f"{intended}\n{others}"), message


def table(others, *rows):
    """Return test cases from rows of the form `typed | meant | also meant`, with the rest of their model."""
    return [
        pytest.param(row.split(" | ")[0], others, row.split(" | ")[1:], id=row.split(" | ")[0])
        for row in rows
    ]


DOUBTFUL = [
    *table(
        DECAY,
        "k = 2.5 × 10 − 3 | k = 1/400",
        "k = 2.5*10-3 | k = 1/400",
        "k = 2·10−3 | k = 1/500",
        "k = 10–3 | k = 1/1000",
        "k = 10-12 | k = 10^-12",
        "A(0) = 5×106 | A(0) = 5000000",
        "k = 12·25 | k = 49/4",
        "k = 2·5×10⁻³ | k = 1/400",
        "k = 2.5*e-3 | k = 1/400",
        "k = e-3 | k = 1/1000",
        "k = 0.5 +- 0.1 | k = 1/2",
        "k = 9^1/2 | k = 3",
        "k = 1e-3 /s | k = 1/1000",
        "k = 1 /d | k = 1",
        "k = 0.5/day | k = 1/2",
        "k = 0.5/individual/generation | k = 1/2",
        "k = 0.5/h | k = 1/2",
        "k = 1/min | k = 1",
        "k = 1e6/M/s | k = 1000000",
        "k = 1e6/(M*s) | k = 1000000",
        "k = 3*s^-1 | k = 3",
        "A(0) = 2*mM | A(0) = 2",
        "k = ln2/T | k = log(2)/T",
        "k = a*e^(-E/T) | k = a*exp(-E/T)",
        "k = 6//2 | k = 3",
    ),
    *table(
        "",
        "E + S <-> C @ k1, k-1 | E + S <-> C @ k1, k_m1",
        "E + S <-> C @ k+1, k−1 | E + S <-> C @ k_p1, k_m1",
        "E + S <-> C @ k2, k-2 | E + S <-> C @ k2, k_m2",
        "E + S <-> C @ k_1, k_-1 | E + S <-> C @ k_1, k_m1",
        "E + S <-> C @ k₁, k-₁ | E + S <-> C @ k_1, k_m1",
        "E + S <-> C @ k1, k − 1 | E + S <-> C @ k1, k_m1",
        "E + S <-> C @ a1, a-1 | E + S <-> C @ a1, a_m1",
        "E + S <-> C @ ka, k-a | E + S <-> C @ ka, k_ma",
        "E + S <-> C @ k, k-1 | E + S <-> C @ k, k_m1",
        "E + S <-> C @ k-on, k-off | E + S <-> C @ k_on, k_off",
        "C -> E + P @ kcat-1 | C -> E + P @ kcat_m1",
        "C' = k1*a - (k-1 + k2)*C | C' = k1*a - (k_m1 + k2)*C",
        "C' = a - k-1*C | C' = a - k_m1*C",
        "A <-> B @ 1e6/M/s, 0.1 /s | A <-> B @ 1000000, 1/10",
        "A -> B @ 0.5/day | A -> B @ 1/2",
        "A -> 0 @ -k | A -> 0 @ k",
        "A -> null @ k | A -> 0 @ k",
        "φ -> A @ k | 0 -> A @ k",
        "S -> P @ V*S/(K + S) | S -> P @ rate = V*S/(K + S)",
        "A <-> 2 B @ a*A, b | A <-> 2 B @ rate = a*A, b*B^2/2",
        "A <-> B @ a, b*B | A <-> B @ a, rate = b*B",
        "A <-> B @ a*A, b*B | A <-> B @ rate = a*A, b*B",
        "x' = -0.5/day*x | x' = -x/2",
        "N' = rN*(1 - N/K) | N' = r*N*(1 - N/K)",
        "x' = r*x - c*x2 | x' = r*x - c*x^2",
        "X' = -k*x | X' = -k*X",
        "x' = x*e^(-k*t) | x' = x*exp(-k*t)",
        "x' = -e^x | x' = -exp(x)",
        "x' = e^-k*t | x' = exp(-k)*t | x' = exp(-k*t)",
        "x' = E^(-k*t) | x' = exp(-k*t)",
        "x' = e^{-kt} | x' = exp(-k*t)",
        "x' = sin(ωt) - x | x' = sin(omega*t) - x",
        "x' = exp^(-k*t) | x' = exp(-k*t)",
        "x' = exp -x | x' = exp(-x)",
        "x' = 1 - sinx | x' = 1 - sin(x)",
        "x' = a*time - x | x' = a*t - x",
        "N[t+1] = r*N_t | N[t+1] = r*N[t]",
        "N[t+1] = r*Nt*(1 - Nₜ₋₁) | N[t+1] = r*N[t]*(1 - N[t-1])",
        "N[t+1] = r*N_t-1 | N[t+1] = r*N[t-1] | N[t+1] = r*N[t] - 1",
    ),
    *table(
        "S' = -b*S*I",
        "I' = beta*SI - g*I | I' = beta*S*I - g*I",
        "I' = bSI - gI | I' = b*S*I - g*I",
        "I' = betaSI/N - gammaI | I' = beta*S*I/N - gamma*I",
        "I' = βSI − γI | I' = beta*S*I - gamma*I",
        "I' = k1SI - k2I | I' = k1*S*I - k2*I",
        "I' = b*SI^2 | I' = b*S*I^2",
        "I' = I*(bS - g) | I' = I*(b*S - g)",
        "I -> 0 @ rate = a*SI | I -> 0 @ rate = a*S*I",
    ),
    *table("N' = N", "P' = eaNP/(1 + ahN) - mP | P' = e*a*N*P/(1 + a*h*N) - m*P"),
    *table("a = 2", "N' = N*(r - aN) | N' = N*(r - a*N)"),
    *table(
        SI,
        "dR/dt = -dS/dt - dI/dt | R' = b*S*I - (b*S*I - g*I)",
        "dRdt = g*I - m*R | R' = g*I - m*R",
        "dR_dt = g*I - m*R | R' = g*I - m*R",
        "dRdt = g*I | R' = g*I",
        "Rdot = g*I - m*R | R' = g*I - m*R",
        "R_dot = g*I - m*R | R' = g*I - m*R",
        "Ṙ = g*I - m*R | R' = g*I - m*R",
        "dR = g*I - m*R | R' = g*I - m*R",
        "DR = g*I - m*R | R' = g*I - m*R",
        "dR = (g*I - m*R)*dt | R' = g*I - m*R",
    ),
    *table(DECAY, "dC/dt = -dA/dt | C' = k*A"),
    *table("E + S -> ES @ k1", "E:S -> E + P @ k2 | ES -> E + P @ k2", "E : S -> P @ k2 | ES -> P @ k2"),
    *table("R + L -> 0 @ k1", "R:L -> R + L @ k2 | R_L -> R + L @ k2"),
    *table("A -> B @ K", "k = 2 | K = 2"),
    *table("A -> B @ mu_max; B -> C @ mu_max", "C -> A @ μmax | C -> A @ mu_max"),
    *table("A -> B @ K; B -> C @ K", "C -> A @ Κ | C -> A @ K", "C -> A @ К | C -> A @ K"),
    *table("A -> B @ β; B -> C @ beta", "C -> A @ ß | C -> A @ beta"),
    *table("A -> B @ kon; B -> C @ kon", "C -> A @ Kon | C -> A @ kon"),
]

FAULTY = [
    *table(
        DECAY,
        "k = 2.5×10−3 | k = 1/400",
        "k = 2.5×10−3 /s | k = 1/400",
        "k = 0·5 | k = 1/2",
        "k = 2.5 e-3 | k = 1/400",
        "k = 2.5e -3 | k = 1/400",
        "k = 2.5 E+3 | k = 2500",
        "k = 2.5d-3 | k = 1/400",
        "k = 2.5e^-3 | k = 1/400 | k = 5*exp(-3)/2",
        "k = 2.5x10^3 | k = 2500",
        "k = 2.5 x 10-3 | k = 1/400",
        "k = 2.5 X 10⁻³ | k = 1/400",
        "k = 2.5 x 103 | k = 2500",
        "k = 2.5 10^-3 | k = 1/400",
        "k = 2.5x10^n | k = 5*10^n/2",
        "k = 2.5*^-3 | k = 1/400",
        "k = 10-³ | k = 1/1000",
        "k = 10⁻3 | k = 1/1000",
        "k = 2 x 3 | k = 6",
        "k = 1,5 | k = 3/2",
        "k = 0,125 | k = 1/8",
        "k = 1,5e-3 | k = 3/2000",
        "k = 1,000 | k = 1 | k = 1000",
        "k = 1,000,000 | k = 10^6",
        "k = 1.234,5 | k = 2469/2",
        "k = 1.000.000 | k = 10^6",
        "k = 10 000 | k = 10^4",
        "k = 10_000 | k = 10^4",
        "k = exp(-0,5) | k = exp(-1/2)",
        "k = 2½ | k = 5/2 | k = 1",
        "k = 5 % | k = 1/20",
        "k = 5% per year | k = 1/20",
        "k = 0.5 % rate of decay | k = 1/200 | k = 1/2",
        "k = 0.5 ± 0.1 | k = 1/2",
        "k = 0.1 per day | k = 1/10",
        "k = 0.1 per capita per year | k = 1/10",
        "k = 1e-3 s^-1 | k = 1/1000",
        "k = 1.5 × 10^-3 s^-1 | k = 3/2000",
        "k = 1e6 M⁻¹s⁻¹ | k = 10^6",
        "k = 1e6 M-1 s-1 | k = 10^6",
        "k = 2.5×10−3 min−1 | k = 1/400",
        "k = 0.5 1/s | k = 1/2",
        "k = 0.5 (1/day) | k = 1/2",
        "k = 0.5 [1/h] | k = 1/2",
        "k = 37 °C | k = 37",
        "k = 1/(5 days) | k = 1/5",
        "k = 3 h | k = 3 | k = 3*h",
        "A(0) = 2 mM | A(0) = 2",
        "A(0) = 2µM | A(0) = 2",
        "A(0) = 100 rabbits | A(0) = 100 | A(0) = 100*rabbits",
        "k = ln 2/T | k = log(2/T) | k = log(2)/T",
        "k = 5 million | k = 5000000",
        "k = 0.5 mg/L | k = 1/2",
        "par k=1 | k = 1",
        "parameter k = 1 | k = 1",
        "init A = 1 | A(0) = 1",
        "A = 5 mM | A(0) = 5",
        "const A = 1 | constant A; A = 1",
        "assume k => 1 | assume k >= 1",
        "k := 2 | k = 2",
        "k <- 2 | k = 2",
        "k: 2 | k = 2",
        "k ≈ 2 | k = 2",
        "k = 2, A(0) = 1 | k = 2; A(0) = 1",
        "A(0) = B(0) = 1 | A(0) = 1; B(0) = 1",
        "A(t=0) = 1 | A(0) = 1",
        "k > 1 | assume k > 1",
        "assume k = 1 | assume k == 1",
        "assume k < 0,5 | assume k < 1/2",
        "Total n = A + B | total n = A + B",
        "A + B = 1 | total 1 = A + B",
        "% a comment | ",
    ),
    *table("A <-> B @ k1, k_m1", "k-1 = 2 | k_m1 = 2", "k_-1 = 2 | k_m1 = 2"),
    *table("A -> B @ birth_rate", "birth rate = 2 | birth_rate = 2", "birth-rate = 2 | birth_rate = 2"),
    *table(
        "",
        "Ca2+ -> 0 @ k | Ca2_plus -> 0 @ k",
        "Ca²⁺ + B -> C @ k | Ca2_plus + B -> C @ k",
        "NAD+ + H+ -> NADH @ k | NAD_plus + H_plus -> NADH @ k",
        "Na⁺ + Cl- -> NaCl @ k | Na_plus + Cl_minus -> NaCl @ k",
        "NAD+ -> N @ rate = k*NAD+ | NAD_plus -> N @ rate = k*NAD_plus",
        "d[Ca2+]/dt = -k*[Ca2+] | Ca2_plus' = -k*Ca2_plus",
        "S -> S* @ k | S -> S_star @ k",
        "S* -> S @ rate = V*S*/(K + S*) | S_star -> S @ rate = V*S_star/(K + S_star)",
        "dS*/dt = -k*S* | S_star' = -k*S_star",
        "E + S -> E·S @ k | E + S -> E_S @ k | E + S -> E + S @ k",
        "E + S -> E-S @ k | E + S -> E_S @ k",
        "E + S -> E.S @ k | E + S -> E_S @ k",
        "E + S -> E:S @ k | E + S -> E_S @ k",
        "E-S -> P @ rate = k*[E-S] | E_S -> P @ rate = k*E_S",
        "IL-2 + NF-κB -> 0 @ k | IL_2 + NF_κB -> 0 @ k",
        "A(aq) -> A(g) @ k | A_aq -> A_g @ k",
        "a + big cat -> x @ b | a + big_cat -> x @ b | a + big + cat -> x @ b",
        "A, B -> C @ k | A + B -> C @ k",
        "A -> * @ k | A -> 0 @ k",
        "A + B = C | A + B <-> C @ kf1, kr1 | A + B -> C @ k1",
        "A + B = C @ k | A + B -> C @ k",
        "A + B = C @ a, b | A + B <-> C @ a, b",
        "A <- B @ k | B -> A @ k",
        "A + B ← C @ k | C -> A + B @ k",
        "A - > B @ k | A -> B @ k",
        "A ==> B @ k | A -> B @ k",
        "A > B @ k | A -> B @ k",
        "A <==> B @ a, b | A <-> B @ a, b",
        "A -k-> B | A -> B @ k",
        "A --k1--> B | A -> B @ k1",
        "A ->[k] B | A -> B @ k",
        "A \\xrightarrow{k_1} B | A -> B @ k_1",
        "A + B -> C, k | A + B -> C @ k",
        "A + B -> C, k*A*B | A + B -> C @ rate = k*A*B",
        "A <-> B, a, b | A <-> B @ a, b",
        "A -> B : k | A -> B @ k",
        "A -> B (k) | A -> B @ k",
        "A -> B [k] | A -> B @ k",
        "A -> B  0.5 | A -> B @ 1/2",
        "A -> B at rate k | A -> B @ k",
        "A -> B, k = 2 | A -> B @ k; k = 2",
        "A -> B @ k = 2 | A -> B @ k; k = 2",
        "A -> B @ v = k*A | A -> B @ rate = k*A",
        "A -> B @ rate k*A | A -> B @ rate = k*A",
        "A <-> B @ k | A <-> B @ k, kr1 | A -> B @ k",
        "A <-> B @ a*A - b*B | A <-> B @ rate = a*A - b*B",
        "A <-> B @ a b | A <-> B @ a, b",
        "A <-> B @ k_(1), k_(-1) | A <-> B @ k_1, k_m1",
        "1. A -> B @ k | A -> B @ k",
        "dN/dt = rN(1 - N/K) | N' = r*N*(1 - N/K)",
        "N_t = r*N_{t-1}*(1 - N_{t-2}) | N[t+1] = r*N[t]*(1 - N[t-1])",
        "N[t] = r*N[t-1] | N[t+1] = r*N[t]",
        "A -> B | A -> B @ k1",
        "A -> B @ a, b | A <-> B @ a, b",
        "A -> B @ 0,5 | A -> B @ 1/2",
        "A <-> B @ 0,5, 0,25 | A <-> B @ 1/2, 1/4",
        "A -> B @ k' | A -> B @ k_prime",
        "E + S <-> C -> P @ a, b, c | E + S <-> C @ a, b; C -> P @ c",
        "X -> X + 1 @ b*X | 0 -> X @ rate = b*X",
        "X -> X - 1 @ d | X -> 0 @ rate = d | X -> 0 @ d",
        "k, A + B --> C | A + B -> C @ k",
        "(a, b), A <--> B | A <-> B @ a, b",
        "k*A, A => B | A -> B @ rate = k*A",
        "J0: A -> B; k1*A | A -> B @ rate = k1*A",
        "A -> B; k1 | A -> B @ rate = k1 | A -> B @ k1",
        "$A -> B; k1*A | A -> B @ rate = k1*A; constant A",
        "$A -> B @ k | A -> B @ k; constant A",
        "A -> B @ 2k | A -> B @ 2*k",
        "A + B -> C @ rate = k1[A][B] | A + B -> C @ rate = k1*A*B",
        "d[S]/dt = -k[S] | S' = -k*S",
        "d[S]/dt = -k [E]_T [S] | S' = -k*E_T*S",
        "\\frac{dN}{dt} = r N | N' = r*N",
        "\\frac{dN}{dt} = r N \\left(1 - \\frac{N}{K}\\right) | N' = r*N*(1 - N/K)",
        "N' = r N(1 - N/K) - 2(N + 1)(N + 2) | N' = r*N*(1 - N/K) - 2*(N + 1)*(N + 2)",
        "N' = r*N*[1 - N/K] | N' = r*N*(1 - N/K)",
        "N' = r*N{1 - N/K} | N' = r*N*(1 - N/K)",
        "x' = K(1 - x) | x' = K*(1 - x)",
        "x' = a/b x | x' = a*x/b | x' = a/(b*x)",
        "x' = a/2x | x' = a*x/2 | x' = a/(2*x)",
        "x' = a/b(1 - x) | x' = a*(1 - x)/b | x' = a/(b*(1 - x))",
        "x' = a x^2 y | x' = a*y*x^2",
        "x' = e^-k t | x' = exp(-k*t) | x' = exp(-k)*t",
        "x' = V max*x | x' = V_max*x | x' = V*max*x",
        "x' = sin x | x' = sin(x)",
        "x' = sin 2x + 1 | x' = sin(2*x) + 1",
        "x' = sin x cos x | x' = sin(x)*cos(x)",
        "x' = sin w t | x' = sin(w*t) | x' = t*sin(w)",
        "x' = sin²(x) | x' = sin(x)^2",
        "x' = tan^-1(x) | x' = atan(x)",
        "x' = √x | x' = sqrt(x)",
        "x' = -k|x - 1| | x' = -k*abs(x - 1)",
        "x' = n! - x | x' = factorial(n) - x",
        "x' = Exp[-x] | x' = exp(-x)",
        "x' = np.exp(-x) | x' = exp(-x)",
        "x' = a.*x.^2 | x' = a*x^2",
        "x' = pow(x + 1, n - 1) | x' = (x + 1)^(n - 1)",
        "x' = log2(x) | x' = log(x)/log(2)",
        "x' = Heaviside(t - 5) - x | x' = piecewise(1, t - 5 >= 0, 0) - x",
        "x' = r(t)*x | x' = r*x",
        "x' = r*x   (2) | x' = r*x",
        "x' = r*x, | x' = r*x",
        "x' = r*x.  (2.1) | x' = r*x",
        "x'' = -k*x - c*x' | x' = v; v' = -k*x - c*v; real x, v",
        "m*d²x/dt² = -k*x | x' = v; v' = -k*x/m; real x, v",
        "eps*dR/dt = a - R | R' = (a - R)/eps",
        "-dA/dt = k*A - s | A' = s - k*A",
        "(1/N) dN/dt = r | N' = r*N",
        "dx/dt + k*x - s = 0 | x' = s - k*x",
        "dN/dτ = τ - N | N' = t - N",
        "∂u/∂t = -u | u' = -u",
        "dydt = -y | y' = -y",
        "ẋ = -x | x' = -x",
        "N_{t+1} = r*N_t*(1 - N_{t-1}) | N[t+1] = r*N[t]*(1 - N[t-1])",
        "N(t+1) = r*N(t) | N[t+1] = r*N[t]",
        "X_t+1 = r X_t | X[t+1] = r*X[t]",
        "x[n+1] = r*x[n] | x[t+1] = r*x[t]",
        "Nₜ₊₁ = r*Nₜ | N[t+1] = r*N[t]",
    ),
    *table("x' = -x; y(0) = 1", "dydt = x - y | y' = x - y"),
    *table(SI, "R' = -S' - I' | R' = g*I"),
    *table(DECAY, "k = 0.3 (0.1–0.5) | k = 0.3", "k = 3 [1, 5] | k = 3", "k = 3 (95% CI 1.5 to 5) | k = 3"),
]


@pytest.mark.parametrize(("line", "others", "meant"), DOUBTFUL)
def test_a_doubtful_line_is_read_and_its_warning_shows_the_right_one(line, others, meant):
    verify_advice(line, others, meant, is_read=True)


@pytest.mark.parametrize(("line", "others", "meant"), FAULTY)
def test_an_error_shows_the_right_line(line, others, meant):
    verify_advice(line, others, meant, is_read=False)


@pytest.mark.parametrize(
    ("text", "piece"),
    [
        ("u' = D*d2u/dx2", "no space"),
        ("u' = D*d^2u/dx^2", "no space"),
        ("u' = -c*du/dx", "no space"),
        ("u' = D*u_xx", "no space"),
        ("u' = D*∇²u", "no space"),
        ("\\frac{\\partial u}{\\partial t} = D \\frac{\\partial^2 u}{\\partial x^2}", "no space"),
        ("x' = a if x > 1 else b", "piecewise"),
        ("x' = H(t - 5)", "piecewise"),
        ("function f\nx' = f(x)\nassume f'(0) > 1", "derivative of a function"),
        ("function f\nx' = f(x)\nf(0) = 0", "assume f(0) =="),
        ("x' = hill(x, K, n)", "function hill"),
        ("x'' + c*x' + k*x = 0", "first derivative"),
        ("x' = -x\ndX = r*X*dt + s*X*dW", "noise"),
        ("x' = a\n  - b*x", "Join"),
        ("A -> B -> C @ k", "one arrow"),
        ("0 -> b*X @ k", "count"),
        ("A -> B @ k\nk = 0.1-0.5", "range"),
        ("A -> B @ k\nk = 1,2,3", "comma"),
    ],
)
def test_no_line_is_advised_where_none_can_be_known(text, piece):
    message, _ = complaint(text)
    assert piece in message and all("..." in offer for offer in advised(message)), message


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("d[S]/dt = -k*[S]; [S](0) = 1", "S' = -k*S; S(0) = 1"),
        ("2 [E] + [S] -> [ES] @ k; total n = [S] + [ES]", "2 E + S -> ES @ k; total n = S + ES"),
        (r"\frac{dN}{dt} = r \cdot N \cdot \left(1 - \frac{N}{K}\right)", "N' = r*N*(1 - N/K)"),
        (r"$\frac{\mathrm{d}x}{\mathrm{d}t} = a/\frac{b + 1}{c*x}$", "x' = a*c*x/(b + 1)"),
        (r"\dot{x}_1 &= -k_{\text{off}}*x_1^{n+1}\;*\exp(-t) \\", "x_1' = -k_off*x_1^(n + 1)*exp(-t)"),
        (r"\frac{d}{dt} x = \sqrt{\frac{x}{2}} - \frac{1}{x}^2", "x' = sqrt(x/2) - x^-2"),
        (r"A <-> B @ k_{+1}, k₋₁; k_{-1} = 2 \times 10^{-3}", "A <-> B @ k_p1, k_m1; k_m1 = 1/500"),
        ("x' = \u202ak\u2062x\u202c - ∆\u034f*x\u200d", "x' = k*x - Delta*x"),
    ],
)
def test_what_is_unambiguous_is_read(typed, meant):
    assert meaning(typed) == meaning(meant)


@pytest.mark.parametrize(
    ("text", "value"), [("k = 2·5", 10), ("k = 10-3", 7), ("k = 2.5*10-3", 22), ("k = 2·10⁻¹*5", 1)]
)
@pytest.mark.filterwarnings("ignore")
def test_a_doubtful_number_keeps_its_reading(text, value):
    assert derive.parse(f"{DECAY}; {text}").values["k"] == value


@pytest.mark.parametrize(
    "text",
    [
        "X -> 2 X @ R0-1; X -> 0 @ b-d",
        "I' = T*(k-1)/k*I - x^(n-1)*I; x' = (n-1)*x",
        "A <-> B @ k1, k-1; parameter k",
        "A <-> B @ k1, k_1",
        "A -> B @ k - 1",
        "x' = 10-3*x - x/10-3 + 2*100",
        "A -> B @ k; k = 2.5·10^-3; A(0) = 6×10²; B(0) = 2*105",
        "I -> R @ g; g = 1/d",
        "I -> J @ 2/d; J -> R @ 2/d",
        "x' = a*x/(1 + a*h*x) - b; b = 2/h",
        "A -> B @ k; k = 2/day; day = 24",
        "L -> 0 @ 2*mL; L -> A @ 2*s",
        "S' = dS*(S2 - S) - muS*S; S2' = -(dS2 + g)*S2",
        "S + I -> 2 I @ bSI",
        "P' = V*S/(KP + S) - P/KS; S' = -S",
        "x' = (x - x1)*(x2 - x); y' = x2 - y",
        "P' = p*S; S' = s - S",
        "x' = e^n/(K^n + e^n) - e^2*x",
        "x' = dxdt; dxdt = -x",
        "A -> B @ dA; dA = 0.1; dBdt = dA*A",
        "x' = D*(K - x); DK = 2",
        "C' = k*(E_t - C) - Ct*C",
        "S' = Lambda - lambda*S; k1 = 1; k_1 = 2",
        "birth:X -> 2 X @ b; X: X -> 0 @ d",
        "A -> B @ -s; real s",
        "A -> phi @ k; phi + A -> 0 @ j",
        "A -> B @ k//rate",
        "p' = p*(1 - p)*(p*(wAA - wAa) + (1 - p)*(wAa - waa))",
        "xAB' = r*(xAb*xaB - xAB*xab)",
        "x' = Vmax - vmax*x; parameter Vmax, vmax",
        "m' = km - dm*m; p' = kp*m - dp*p",
        "n' = an*(1 - n) - bn*n",
        "X' = betaX/(1 + Y^2) - alpha*X; Y' = betaY*X - Y",
        "x' = min(x, 1) - max*x + max(0,1 - x)",
    ],
)
def test_a_correct_model_gets_no_warning(text):
    assert complaint(text) == ("", True)


def test_no_example_gets_a_warning():
    assert {complaint(path.read_text(encoding="utf-8")) for path in EXAMPLES.glob("*.rxn")} == {("", True)}


@pytest.mark.parametrize("piece", ["A + ", " ", "a/b ", "e^", "1,", "[a]", "\\frac{"])
def test_a_line_of_one_piece_many_times_over_is_refused(piece):
    with pytest.raises(derive.DeriveError):
        derive.parse(f"x{piece * 30}x x -> ? @ {piece * 10}")


def test_the_caret_is_at_the_slip():
    line, caret = complaint("  A   →   B   @   a  +  2.5 e-3")[0].splitlines()[1:3]
    assert line[caret.index("^") :] == "2.5 e-3"


def test_numbers_are_doubted_in_a_large_file_and_in_a_long_line():
    network = "\n".join(f"A{n} -> A{n + 1} @ k" for n in range(600))
    assert advised(complaint(f"{network}\nk = 2.5×10−3")[0]) == ["k = 2.5e-3"]
    terms = " + ".join(f"a{n}*x" for n in range(200))
    assert advised(complaint(f"x' = {terms} - rx")[0]) == ["r*x"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2.5×10−3", ["2.5e-3"]),
        ("2.5 e-3", ["2.5e-3"]),
        ("2.5x10^3", ["2.5e3"]),
        ("0·5", ["0.5"]),
        ("0,5", ["0.5"]),
        ("1,000", ["1.000", "1000"]),
        ("5%", ["0.05"]),
        ("2 mM", ["2"]),
    ],
)
def test_an_option_is_refused_if_its_number_is_in_doubt(typed, meant):
    with pytest.raises(derive.DeriveError) as caught:
        derive.odes(derive.parse(DECAY), set={"k": typed})
    assert advised(str(caught.value)) == meant


def test_a_decimal_comma_in_an_assumption():
    with pytest.raises(derive.DeriveError, match=r"Write `k < 0\.5`"):
        derive.odes(derive.parse(DECAY), assume="k < 0,5")
