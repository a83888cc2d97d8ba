"""The function of each command. docs/update_commands.py writes this file from the catalogue.

Each hands its arguments, which are all its `locals()`, to `run`. An analysis is imported on first use.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from derive._api.options import Conditions, Labels, Names, Settings, Times, Which
from derive._api.running import public, run
from derive._model import Model

if TYPE_CHECKING:
    from derive._analyses.branching import Branching
    from derive._analyses.chain import Chain
    from derive._analyses.code import Code
    from derive._analyses.compare import Compare
    from derive._analyses.competition import Competition
    from derive._analyses.conservation import Conservation
    from derive._analyses.diffusion import Diffusion
    from derive._analyses.equilibria import Equilibria
    from derive._analyses.extinction import Extinction
    from derive._analyses.growth import Growth
    from derive._analyses.logistic import Logistic
    from derive._analyses.master import Master
    from derive._analyses.network import Network
    from derive._analyses.noise import Noise
    from derive._analyses.odes import Odes
    from derive._analyses.plot import Plot
    from derive._analyses.r0 import Reproduction
    from derive._analyses.reduce import Reduce
    from derive._analyses.regulation import Regulation
    from derive._analyses.report import Report
    from derive._analyses.simulate import Simulate
    from derive._analyses.solve import Solve
    from derive._analyses.timescales import Timescales
    from derive._analyses.transfer import Transfer
    from derive._writers.convert import Convert


@public
def report(
    model: Model,
    *,
    of: Names | None = None,
    at: Which | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Report:
    """Every analysis that applies, as one document.

    Takes a model of any kind. Returns an attribute for each analysis, which is None if it is absent, and the
    reasons in `absent`. Raises DeriveError, with the reason, if there is no result.

    of: The species to give results for.
    at: The equilibrium: its number in the list, or a coordinate such as Y=0.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("report", locals())


@public
def odes(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Odes:
    """The differential equations, reaction by reaction.

    Takes a model of these kinds: network, equations. Returns `odes`, the right-hand side for each species.
    Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("odes", locals())


@public
def network(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Network:
    """Complexes, linkage classes, rank and deficiency.

    Takes a model of these kinds: network. Returns the `complexes`, `linkage_classes`, `rank` and
    `deficiency`. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("network", locals())


@public
def conservation(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Conservation:
    """Conservation laws, and the equations that remain.

    Takes a model of these kinds: network, equations, map. Returns the `laws`, the species `eliminated` by
    them, and the `odes` of the others. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("conservation", locals())


@public
def reduce(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Reduce:
    """The slow equations, given what is fast or small.

    Takes a model of these kinds: network, equations. Returns the `quasi_equilibrium`, the slow `odes`, and
    the reduced `model`. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("reduce", locals())


@public
def timescales(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Timescales:
    """The separations of time scales that give a reduction.

    Takes a model of these kinds: network, equations. Returns the `separations`, each with what is `small` and
    its slow `odes`. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("timescales", locals())


@public
def logistic(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Logistic:
    """r and K, for the logistic equation and its relatives.

    Takes a model of these kinds: network, equations, map. Returns the `form`, `r`, `K`, and the `effects` of
    each parameter on them. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("logistic", locals())


@public
def competition(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Competition:
    """Lotka-Volterra coefficients, coexistence and invasion.

    Takes a model of these kinds: network, equations. Returns `r`, `K`, the coefficients `a`, and the
    conditions of `coexistence` and `invasion`. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("competition", locals())


@public
def r0(
    model: Model,
    *,
    at: Which | None = None,
    new_infections: Labels | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Reproduction:
    """The basic reproduction number.

    Takes a model of these kinds: network, equations. Returns `R0`, the `disease_free` state, and the
    `next_generation` matrix. Raises DeriveError, with the reason, if there is no result.

    at: The equilibrium: its number in the list, or a coordinate such as Y=0.
    new_infections: The reactions that count as new infections, by label or number.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("r0", locals())


@public
def equilibria(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Equilibria:
    """Equilibria, their stability and its boundaries.

    Takes a model of these kinds: network, equations, map. Returns the `equilibria`, each with where it is
    `feasible` and `stable`, and their `boundaries`. Raises DeriveError, with the reason, if there is no
    result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("equilibria", locals())


@public
def solve(
    model: Model,
    *,
    of: Names | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Solve:
    """The solution in closed form.

    Takes a model of these kinds: network, equations, map. Returns the `solution` for each species, in terms
    of the `initial` values. Raises DeriveError, with the reason, if there is no result.

    of: The species to give results for.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("solve", locals())


@public
def regulation(
    model: Model,
    *,
    at: Which | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Regulation:
    """Density regulation, return time and log-scale noise.

    Takes a model of these kinds: network, equations, map, chain. Returns the `growth_rate`, `K`, the
    `strength` of regulation, and the variances. Raises DeriveError, with the reason, if there is no result.

    at: The equilibrium: its number in the list, or a coordinate such as Y=0.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("regulation", locals())


@public
def transfer(
    model: Model,
    *,
    of: Names | None = None,
    at: Which | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Transfer:
    """The response to fluctuating parameters.

    Takes a model of these kinds: network, equations, map. Returns `responses[input][species]`, each with its
    transfer function `T`, `gain` and `phase`. Raises DeriveError, with the reason, if there is no result.

    of: The species to give results for.
    at: The equilibrium: its number in the list, or a coordinate such as Y=0.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("transfer", locals())


@public
def compare(
    *models: Model,
    of: Names | None = None,
    at: Which | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Compare:
    """Several mechanisms side by side.

    Takes models of these kinds: network, equations, map. Returns the `mechanisms`, each with its constants
    and the `effects` of each parameter. Raises DeriveError, with the reason, if there is no result.

    of: The species to give results for.
    at: The equilibrium: its number in the list, or a coordinate such as Y=0.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("compare", locals())


@public
def master(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Master:
    """The jump process and its master equation.

    Takes a model of these kinds: network. Returns the `jumps` with their rates, and for one species the
    `birth` and `death` rates. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("master", locals())


@public
def diffusion(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Diffusion:
    """The scaling that gives a diffusion limit, and that limit.

    Takes a model of these kinds: network, equations, chain. Returns the `conditions` on the scaling, and the
    `drift` and `covariance` of the limit. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("diffusion", locals())


@public
def noise(
    model: Model,
    *,
    of: Names | None = None,
    at: Which | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Noise:
    """Langevin equation, covariances and spectra.

    Takes a model of these kinds: network, equations. Returns the `mean`, `covariance`, `spectrum` and
    `autocorrelation` of the fluctuations. Raises DeriveError, with the reason, if there is no result.

    of: The species to give results for.
    at: The equilibrium: its number in the list, or a coordinate such as Y=0.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("noise", locals())


@public
def extinction(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Extinction:
    """The time to extinction and its probability.

    Takes a model of these kinds: network. Returns the `probability` of extinction, the `mean_time` to it, and
    the `quasi_stationary` distribution. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("extinction", locals())


@public
def branching(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Branching:
    """Moments and extinction of a branching process.

    Takes a model of these kinds: branching. Returns the `mean`, the `variance` and the
    `extinction_probability`. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("branching", locals())


@public
def chain(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Chain:
    """Moments and martingales of a random step.

    Takes a model of these kinds: chain. Returns the `mean_change` and `covariance` of a step, the
    `martingales`, and the `fixation_probability`. Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("chain", locals())


@public
def growth(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Growth:
    """R0 and the growth rate of a life table.

    Takes a model of these kinds: life table. Returns `R0`, the `generation_time` and the `malthusian` rate.
    Raises DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("growth", locals())


@public
def code(
    model: Model,
    *,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Code:
    """The model as a Python module.

    Takes a model of these kinds: network, equations, map, chain. Returns the `source` of the module. Raises
    DeriveError, with the reason, if there is no result.

    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("code", locals())


@public
def simulate(
    model: Model,
    *,
    of: Names | None = None,
    until: float | None = None,
    points: int | None = None,
    times: Times | None = None,
    method: Literal["ode", "ssa", "sde"] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Simulate:
    """A numerical solution, or random runs, as CSV.

    Takes a model of these kinds: network, equations, map, chain, branching. Returns the `times`, and in
    `columns` an array for each species. Raises DeriveError, with the reason, if there is no result.

    of: The species to give results for.
    until: The last time, or the number of generations.
    points: How many times to report.
    times: The times to report, in place of --until and --points.
    method: Equations, exact jumps, or the Langevin equation.
    runs: How many random runs to make.
    seed: The seed of the random numbers.
    rtol: The solver's relative tolerance.
    atol: The solver's absolute tolerance.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("simulate", locals())


@public
def plot(
    *models: Model,
    figure: Names | None = None,
    of: Names | None = None,
    at: Which | None = None,
    until: float | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Plot:
    """Figures of a model, or of several overlaid.

    Takes models of any kind. Returns the `figures`, which `render` and `save` draw, and the reasons for those
    `absent`. Raises DeriveError, with the reason, if there is no result.

    figure: The figures to draw; by default all that apply.
    of: The species to give results for.
    at: The equilibrium: its number in the list, or a coordinate such as Y=0.
    until: The last time, or the number of generations.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("plot", locals())


@public
def convert(
    model: Model,
    *,
    to: Literal["rxn", "sbml"] | None = None,
    fast: Names | None = None,
    small: Names | None = None,
    keep: Names | None = None,
    input: Names | None = None,
    infected: Names | None = None,
    assume: Conditions | None = None,
    set: Settings | None = None,
    symbols: Names | None = None,
    full: bool | None = None,
    timeout: float | None = None,
) -> Convert:
    """The model in another format.

    Takes a model of any kind. Returns the `source` in that format, and what is `left_out` of it. Raises
    DeriveError, with the reason, if there is no result.

    to: The format to write; by default the ending of -o decides.
    fast: Parameters that are large, or species in quasi-steady state.
    small: Parameters or totals that are small.
    keep: The variables of the reduced model.
    input: Parameters that fluctuate.
    infected: The infected classes.
    assume: Conditions on the parameters, such as 'b > d'.
    set: A value, as in k=2, or an initial value, as in X=10.
    symbols: The parameters that stay symbols; the others get their values.
    full: Skip the reduction that the model asks for.
    timeout: Seconds allowed for each analysis; 0 for no limit.
    """
    return run("convert", locals())
