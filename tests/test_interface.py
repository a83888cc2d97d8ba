"""The released interface. A name may be added here, but none may be changed or taken away."""

import dataclasses
import inspect
import re
import sys

import pytest

import derive
from derive._catalogue import COMMANDS
from derive._cli import _command

PLAIN = """odes network conservation reduce timescales logistic competition equilibria master diffusion
extinction branching chain growth code"""
OPTIONS = {
    **dict.fromkeys(PLAIN.split(), ""),
    **dict.fromkeys(["report", "transfer", "compare", "noise"], "of at"),
    "solve": "of",
    "regulation": "at",
    "r0": "at new_infections",
    "simulate": "of until points times method runs seed rtol atol",
    "plot": "figure of at until",
    "convert": "to",
}
COMMON = "fast small keep input infected assume set symbols full timeout"
FUNCTIONS = {
    "load": "path timeout",
    "parse": "text timeout",
    "from_odes": "odes",
    "render": "result format brief fragment",
    "save": "result path brief fragment",
}
MODEL = """species parameters title reactions combinatorial equations updates draws offspring random survival
fecundity values initial shorthands assumptions totals fast small keep inputs infected scales noise
environmental_noise demographic_noise"""
KEYS = {
    "report": "absent",
    "odes": "odes",
    "network": "complexes linkage_classes rank deficiency weakly_reversible mass_action",
    "conservation": "laws eliminated odes",
    "conservation.laws": "total sum",
    "reduce": "quasi_equilibrium implicit odes feasible attracting other_branches rate_laws model",
    "reduce.other_branches": "quasi_equilibrium implicit odes feasible attracting",
    "reduce.rate_laws": "name variable rate constants kind ligands",
    "timescales": "separations complete",
    "timescales.separations": (
        "small quasi_equilibrium implicit odes feasible attracting name rate_laws dimension"
    ),
    "timescales.separations.rate_laws": "name variable rate constants kind ligands",
    "logistic": "form variable r K theta threshold measure condition effects",
    "logistic.effects": "r K",
    "competition": "r K a condition coexistence invasion community_invasion",
    "r0": "R0 infected new_infections disease_free next_generation symbolic equations",
    "equilibria": "equilibria boundaries thresholds complete numerical eigenvalue symbolic "
    "boundaries_complete numerical_complete accumulating rest",
    "equilibria.equilibria": "point feasible stable equations continuum attracting neutral characteristic "
    "eigenvalues critical_delay period unknowns chain singular",
    "equilibria.boundaries": "kind equilibria condition where frequency",
    "equilibria.numerical": "point stable eigenvalues",
    "equilibria.rest": "equilibria boundaries complete numerical",
    "equilibria.rest.equilibria": "point feasible stable equations continuum attracting neutral "
    "characteristic eigenvalues critical_delay period unknowns chain singular",
    "equilibria.rest.boundaries": "kind equilibria condition where frequency",
    "equilibria.rest.numerical": "point stable eigenvalues",
    "solve": "solution implicit initial condition",
    "regulation": "variable growth_rate multiplier K implicit strength return_time condition "
    "environmental_variance demographic_variance log_drift log_variance symbolic numerical",
    "regulation.numerical": "K strength return_time",
    "transfer": "frequency equilibrium responses symbolic",
    "transfer.responses": "T gain phase max_gain cutoff peak_frequency shape resonance poles zeros impulse "
    "instant numerical",
    "transfer.responses.numerical": "shape max_gain cutoff peak_frequency poles zeros",
    "compare": "frequency mechanisms complete",
    "compare.mechanisms": "label title input species r K max_gain cutoff phase effects",
    "compare.mechanisms.effects": "r K max_gain cutoff phase",
    "master": "jumps birth death",
    "master.jumps": "change rate",
    "diffusion": "lowest_order series conditions drift variance covariance branches scale_function "
    "extinction_probability fixation_probability stationary_density",
    "diffusion.branches": "lowest_order series conditions drift variance covariance",
    "noise": "frequency lag mean covariance fano spectrum parameter_spectrum peak_frequency resonance "
    "autocorrelation exact symbolic numerical",
    "noise.numerical": "mean covariance fano peak_frequency",
    "extinction": "species start probability mean_time_from_start mean_time mean_time_given_extinction "
    "quasi_stationary",
    "branching": "variable generating_function mean variance demographic_variance environmental_variance "
    "growth_rate supercritical extinction_probability limit_variance",
    "chain": "mean_change variance covariance martingales fixation_probability invasions",
    "chain.invasions": "rare factor",
    "growth": "R0 generation_time malthusian",
    "code": "source",
    "simulate": "method seed runs times columns",
    "plot": "figures absent",
    "convert": "source left_out",
}


def fields(record, path):
    """The public fields of a dataclass and of those that its annotations name, under their paths."""
    public = [field for field in dataclasses.fields(record) if not field.name.startswith("_")]
    yield path, " ".join(field.name for field in public)
    for field in public:
        for name in re.findall(r"\w+", field.type):
            inner = vars(sys.modules[record.__module__]).get(name)
            if dataclasses.is_dataclass(inner) and inner is not derive.Model:
                yield from fields(inner, f"{path}.{field.name}")


def test_the_public_names():
    classes = ["DeriveError", "UnsupportedError", "Model", "Result"]
    assert sorted(derive.__all__) == sorted([*classes, *FUNCTIONS, *OPTIONS])
    assert issubclass(derive.UnsupportedError, derive.DeriveError)
    assert [name for name in dir(derive.Result) if name[0] != "_"] == ["assumptions", "checks", "steps"]
    for name, arguments in FUNCTIONS.items():
        assert list(inspect.signature(getattr(derive, name)).parameters) == arguments.split()


@pytest.mark.parametrize("name", OPTIONS)
def test_keywords_and_flags(name):
    options = f"{OPTIONS[name]} {COMMON}".split()
    assert list(inspect.signature(getattr(derive, name)).parameters)[1:] == options
    assert all(f"{option}: " in getattr(derive, name).__doc__ for option in options)
    flags = {flag for parameter in _command(COMMANDS[name]).params[1:] for flag in parameter.opts}
    style = set() if name in ("code", "simulate", "convert") else {"--brief", "--fragment"}
    assert flags == {"-o", "--output", "--format", *style, *(f"--{o.replace('_', '-')}" for o in options)}


def test_the_attributes_of_a_model():
    found = dict(fields(derive.Model, "model"))
    assert found.pop("model").split() == MODEL.split()
    assert found == {
        "model.reactions": "reactants products constant rate net label caption line",
        "model.draws": "targets law",
        "model.draws.law": "name arguments",
        "model.offspring": "name arguments",
        "model.random": "name arguments",
        "model.totals": "value sum last exact",
    }


def test_the_keys_of_every_result():
    for command in COMMANDS.values():
        command.module()
    own = [result for result in derive.Result.__subclasses__() if result.__module__.startswith("derive.")]
    results = [result for result in own if result._command in COMMANDS]  # the manual's recipe defines another
    assert {path: keys for result in results for path, keys in fields(result, result._command)} == KEYS
