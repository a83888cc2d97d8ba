"""R0 where the disease-free state is not isolated, where a rate is 0/0, and where infections expire."""

import pytest

import derive
from derive._errors import NotApplicable
from tests.support import assert_same

HOSTS = "S' = L - m*S - b*S*I; "
SURVIVORS = "b*exp(-m*tau)*S(t - tau)*I(t - tau)"


def r0(text):
    return derive.r0(derive.parse(text))


def test_the_influenza_model_of_brauer():
    result = r0(
        "S -> L @ rate = beta*S*I/N; S -> L @ rate = beta*S*delta*A/N; L -> I @ p*kappa\n"
        "L -> A @ (1 - p)*kappa; A -> R @ epsilon; I -> R @ f*alpha; I -> D @ (1 - f)*alpha"
    )
    assert_same(result.R0, "beta*N_1*(p/alpha + delta*(1 - p)/epsilon)/N", "p < 1")


def test_movement_spreads_the_hosts_over_two_patches():
    result = r0(
        "S1' = -b1*S1*I1/(S1 + I1) + g1*I1 + u*S2 - v*S1; I1' = b1*S1*I1/(S1 + I1) - g1*I1 + e*(I2 - I1)\n"
        "S2' = -b2*S2*I2/(S2 + I2) + g2*I2 + v*S1 - u*S2; I2' = b2*S2*I2/(S2 + I2) - g2*I2 + e*(I1 - I2)"
    )
    assert_same(result.disease_free["S1"], "N*u/(u + v)")
    assert_same(result.disease_free["S2"], "N*v/(u + v)")


@pytest.mark.parametrize(
    "text",
    [
        f"I' = b*S*I - {SURVIVORS} - m*I; infected I",
        f"I' = b*S*I - {SURVIVORS} - m*I; R' = {SURVIVORS} - m*R",
        "I' = b*(S*I - exp(-m*tau)*S(t - tau)*I(t - tau)) - m*I",
    ],
)
def test_a_fixed_infectious_period(text):
    """A case infects at the rate b L/m, for the integral of exp(-m t) up to tau."""
    assert_same(r0(HOSTS + text).R0, "b*L*(1 - exp(-m*tau))/m^2")


def test_a_fixed_period_in_one_equation():
    text = "I' = b*(N - I)*I - b*exp(-m*tau)*(N - I(t - tau))*I(t - tau) - m*I; infected I"
    assert_same(r0(text).R0, "b*N*(1 - exp(-m*tau))/m")


def test_a_fixed_latent_period():
    text = f"E' = b*S*I - {SURVIVORS} - m*E; I' = {SURVIVORS} - g*I; infected E, I"
    assert_same(r0(HOSTS + text).R0, "b*L*exp(-m*tau)/(m*g)")


def test_standard_incidence_with_balanced_births():
    text = "S -> 2 S @ m; S -> 0 @ m; S + I -> 2 I @ rate = b*S*I/(S + I); I -> 0 @ g; infected I"
    assert_same(r0(text).R0, "b/g")


@pytest.mark.parametrize("hosts", ["r*S", "-m*S"])
def test_a_state_with_no_hosts_is_not_invaded(hosts):
    with pytest.raises(NotApplicable, match="no disease-free state at rest"):
        r0(f"S' = {hosts} - b*S*I/(S + I); I' = b*S*I/(S + I) - g*I; infected I")


def test_immunity_of_a_fixed_length_does_not_enter():
    """The SIRS model of Hethcote, Stech and van den Driessche, in which no one dies."""
    result = r0("S' = g*I(t - tau) - b*S*I; I' = b*S*I - g*I; R' = g*I - g*I(t - tau); S(0) = N")
    assert_same(result.R0, "b*N/g")
