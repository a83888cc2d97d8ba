"""The one list of commands, options and figures.

The command line and the report follow from it, and docs/update_commands.py writes the Python functions and
the reference tables from it. It imports nothing heavy, so that `derive --help` is instant.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from derive._errors import NotApplicable, listing
from derive._limits import Unasked

DEFAULT_TIMEOUT = 30.0  # seconds for each analysis, on the command line


@dataclass(frozen=True)
class Option:
    """`--name` on the command line and `name=` in Python."""

    help: str
    takes: type  # list: names, with commas or repeated; dict: NAME=VALUE, repeated; bool: a switch
    placeholder: str = ""
    choices: tuple[str, ...] = ()
    annotation: str = ""  # its type in `_api.options`, unless that is `takes`


# Every command takes these. All but `timeout` change the model before the analysis sees it.
COMMON = {
    "fast": Option(
        "Parameters that are large, or species in quasi-steady state.", list, "NAMES", annotation="Names"
    ),
    "small": Option("Parameters or totals that are small.", list, "NAMES", annotation="Names"),
    "keep": Option("The variables of the reduced model.", list, "NAMES", annotation="Names"),
    "input": Option("Parameters that fluctuate.", list, "NAMES", annotation="Names"),
    "infected": Option("The infected classes.", list, "NAMES", annotation="Names"),
    "assume": Option(
        "Conditions on the parameters, such as 'b > d'.", list, "CONDITIONS", annotation="Conditions"
    ),
    "set": Option(
        "A value, as in k=2, or an initial value, as in X=10.", dict, "NAME=VALUE", annotation="Settings"
    ),
    "symbols": Option(
        "The parameters that stay symbols; the others get their values.", list, "NAMES", annotation="Names"
    ),
    "full": Option("Skip the reduction that the model asks for.", bool),
    "timeout": Option("Seconds allowed for each analysis; 0 for no limit.", float, "SECONDS"),
}

# A command takes those of these that it lists, and its function receives the ones that were given.
SPECIAL = {
    "of": Option("The species to give results for.", list, "NAMES", annotation="Names"),
    "at": Option(
        "The equilibrium: its number in the list, or a coordinate such as Y=0.",
        str,
        "WHICH",
        annotation="Which",
    ),
    "new_infections": Option(
        "The reactions that count as new infections, by label or number.",
        list,
        "REACTIONS",
        annotation="Labels",
    ),
    "until": Option("The last time, or the number of generations.", float, "TIME"),
    "points": Option("How many times to report.", int, "COUNT"),
    "times": Option(
        "The times to report, in place of --until and --points.", list, "TIMES", annotation="Times"
    ),
    "method": Option("Equations, exact jumps, or the Langevin equation.", str, choices=("ode", "ssa", "sde")),
    "runs": Option("How many random runs to make.", int, "COUNT"),
    "seed": Option("The seed of the random numbers.", int, "NUMBER"),
    "rtol": Option("The solver's relative tolerance.", float, "NUMBER"),
    "atol": Option("The solver's absolute tolerance.", float, "NUMBER"),
    "figure": Option("The figures to draw; by default all that apply.", list, "NAMES", annotation="Names"),
    "to": Option("The format to write; by default the ending of -o decides.", str, choices=("rxn", "sbml")),
}
OPTIONS = SPECIAL | COMMON

NETWORK = ("network",)
FLOWS = ("network", "equations")
DETERMINISTIC = (*FLOWS, "map")
STEPWISE = (*DETERMINISTIC, "chain")
EVERY = (*STEPWISE, "branching", "life table")
_DESCRIBED = {
    "network": "a reaction network",
    "equations": "a system of differential equations",
    "map": "a map",
    "chain": "a random chain",
    "branching": "a branching process",
    "life table": "a life table",
}
DOCUMENTS = ("text", "latex", "markdown", "html", "json", "numpy")


@dataclass(frozen=True)
class Chapter:
    """When a report includes an analysis. It always does if the model asks for it."""

    most_species: int | None = None
    asked_by: tuple[str, ...] = ()  # attributes of the model that ask for it
    # "relevant" is for an analysis that can be made of models where it means nothing. Its package then has a
    # function `is_relevant(model)`.
    when: Literal["always", "relevant", "asked"] = "always"
    needs: tuple[str, ...] = ()  # it is not tried if one of these analyses ran out of time
    relevance_needs: tuple[str, ...] = ()  # nor is `is_relevant`, if one of these did
    most_with_values: int = 0  # species, if every parameter has a value, so that it can answer in numbers


# What a command does with its model. Formulas are "derived" with signs folded and assumed equalities put in;
# where parameters are "varied", equalities on these are left out. A model is "run" or "copied" as written.
Use = Literal["derived", "varied", "run", "copied"]


@dataclass(frozen=True)
class Command:
    """A command, and the function of the same name."""

    name: str
    summary: str
    kinds: tuple[str, ...]  # of model that it suits
    options: tuple[str, ...] = ()
    in_report: Chapter | None = None
    formats: tuple[str, ...] = DOCUMENTS  # the first is the default
    package: str = "_analyses"
    use: Use = "derived"
    finds_equilibria: bool = False  # and so takes a parameter of value 0 as positive, unless it is a switch
    several_models: bool = False
    times_its_parts: bool = False  # its function takes `timeout`, and allows that much to each part
    returns: str = field(kw_only=True)  # the main attributes of its result, for the docstring
    result_name: str = ""  # of the result's class, unless that is the command's name with a capital

    @property
    def result_class(self) -> str:
        return self.result_name or self.name.capitalize()

    def module(self) -> ModuleType:
        """Import and return the package of this name."""
        return import_module(f"derive.{self.package}.{self.name}")

    def function(self) -> Callable[..., Any]:
        """Return the function that takes the model and this command's own options."""
        return getattr(self.module(), self.name)

    def is_relevant(self, model: Any) -> bool:
        """Return whether a report should have this analysis unasked. Only for `when="relevant"`."""
        return self.module().is_relevant(model)

    def own_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of the options that this command takes."""
        return {name: value for name, value in options.items() if name in self.options}

    def verify_suits(self, kind: str) -> None:
        """Raise NotApplicable unless the command applies to this kind of model."""
        if kind not in self.kinds:
            suited = [command.name for command in COMMANDS.values() if kind in command.kinds]
            raise NotApplicable(
                f"`{self.name}` does not apply to {_DESCRIBED[kind]}.",
                f"The commands that do are {listing(suited, most=len(suited))}.",
            )


_NOISE = ("noise", "environmental_noise", "demographic_noise")
_REDUCTION = ("reduce",)
_OPERATING_POINT = ("reduce", "equilibria")
COMMANDS = {
    command.name: command
    for command in (
        Command(
            "report",
            "Every analysis that applies, as one document.",
            EVERY,
            ("of", "at"),
            times_its_parts=True,
            use="varied",
            finds_equilibria=True,
            returns="an attribute for each analysis, which is None if it is absent, and the reasons "
            "in `absent`",
        ),
        Command(
            "odes",
            "The differential equations, reaction by reaction.",
            FLOWS,
            in_report=Chapter(Unasked.EQUATIONS),
            returns="`odes`, the right-hand side for each species",
        ),
        Command(
            "network",
            "Complexes, linkage classes, rank and deficiency.",
            NETWORK,
            in_report=Chapter(),
            returns="the `complexes`, `linkage_classes`, `rank` and `deficiency`",
        ),
        Command(
            "conservation",
            "Conservation laws, and the equations that remain.",
            DETERMINISTIC,
            in_report=Chapter(),
            returns="the `laws`, the species `eliminated` by them, and the `odes` of the others",
        ),
        Command(
            "reduce",
            "The slow equations, given what is fast or small.",
            FLOWS,
            in_report=Chapter(asked_by=("fast", "small"), when="asked"),
            returns="the `quasi_equilibrium`, the slow `odes`, and the reduced `model`",
        ),
        Command(
            "timescales",
            "The separations of time scales that give a reduction.",
            FLOWS,
            returns="the `separations`, each with what is `small` and its slow `odes`",
            times_its_parts=True,
        ),
        Command(
            "logistic",
            "r and K, for the logistic equation and its relatives.",
            DETERMINISTIC,
            in_report=Chapter(
                Unasked.ONE_FORMULA, when="relevant", needs=_REDUCTION, relevance_needs=_REDUCTION
            ),
            returns="the `form`, `r`, `K`, and the `effects` of each parameter on them",
        ),
        Command(
            "competition",
            "Lotka-Volterra coefficients, coexistence and invasion.",
            FLOWS,
            in_report=Chapter(Unasked.CASES, needs=_REDUCTION),
            returns="`r`, `K`, the coefficients `a`, and the conditions of `coexistence` and `invasion`",
        ),
        Command(
            "r0",
            "The basic reproduction number.",
            FLOWS,
            ("at", "new_infections"),
            Chapter(Unasked.ONE_FORMULA, ("infected",), when="relevant", needs=_REDUCTION),
            finds_equilibria=True,
            returns="`R0`, the `disease_free` state, and the `next_generation` matrix",
            result_name="Reproduction",
        ),
        Command(
            "equilibria",
            "Equilibria, their stability and its boundaries.",
            DETERMINISTIC,
            in_report=Chapter(Unasked.CASES, needs=_REDUCTION, most_with_values=Unasked.EQUATIONS),
            finds_equilibria=True,
            returns="the `equilibria`, each with where it is `feasible` and `stable`, and their `boundaries`",
        ),
        Command(
            "solve",
            "The solution in closed form.",
            DETERMINISTIC,
            ("of",),
            Chapter(Unasked.MATRICES, needs=_REDUCTION),
            returns="the `solution` for each species, in terms of the `initial` values",
        ),
        Command(
            "regulation",
            "Density regulation, return time and log-scale noise.",
            STEPWISE,
            ("at",),
            Chapter(
                Unasked.CASES, _NOISE, when="relevant", needs=_OPERATING_POINT, relevance_needs=_REDUCTION
            ),
            use="varied",
            finds_equilibria=True,
            returns="the `growth_rate`, `K`, the `strength` of regulation, and the variances",
        ),
        Command(
            "transfer",
            "The response to fluctuating parameters.",
            DETERMINISTIC,
            ("of", "at"),
            Chapter(asked_by=("inputs",), when="asked", needs=_OPERATING_POINT),
            use="varied",
            finds_equilibria=True,
            returns="`responses[input][species]`, each with its transfer function `T`, `gain` and `phase`",
        ),
        Command(
            "compare",
            "Several mechanisms side by side.",
            DETERMINISTIC,
            ("of", "at"),
            several_models=True,
            use="varied",
            finds_equilibria=True,
            returns="the `mechanisms`, each with its constants and the `effects` of each parameter",
        ),
        Command(
            "master",
            "The jump process and its master equation.",
            NETWORK,
            in_report=Chapter(Unasked.CASES),
            returns="the `jumps` with their rates, and for one species the `birth` and `death` rates",
        ),
        Command(
            "diffusion",
            "The scaling that gives a diffusion limit, and that limit.",
            (*FLOWS, "chain"),
            in_report=Chapter(Unasked.SCALINGS, ("scales",)),
            use="varied",
            returns="the `conditions` on the scaling, and the `drift` and `covariance` of the limit",
        ),
        Command(
            "noise",
            "Langevin equation, covariances and spectra.",
            FLOWS,
            ("of", "at"),
            Chapter(Unasked.MATRICES, _NOISE, when="relevant", needs=("equilibria",)),
            use="varied",
            finds_equilibria=True,
            returns="the `mean`, `covariance`, `spectrum` and `autocorrelation` of the fluctuations",
        ),
        Command(
            "extinction",
            "The time to extinction and its probability.",
            NETWORK,
            in_report=Chapter(Unasked.MATRICES),
            returns="the `probability` of extinction, the `mean_time` to it, and the "
            "`quasi_stationary` distribution",
        ),
        Command(
            "branching",
            "Moments and extinction of a branching process.",
            ("branching",),
            in_report=Chapter(),
            returns="the `mean`, the `variance` and the `extinction_probability`",
        ),
        Command(
            "chain",
            "Moments and martingales of a random step.",
            ("chain",),
            in_report=Chapter(),
            returns="the `mean_change` and `covariance` of a step, the `martingales`, and the "
            "`fixation_probability`",
        ),
        Command(
            "growth",
            "R0 and the growth rate of a life table.",
            ("life table",),
            in_report=Chapter(),
            returns="`R0`, the `generation_time` and the `malthusian` rate",
        ),
        Command(
            "code",
            "The model as a Python module.",
            STEPWISE,
            formats=("numpy", "json"),
            use="run",
            returns="the `source` of the module",
        ),
        Command(
            "simulate",
            "A numerical solution, or random runs, as CSV.",
            (*STEPWISE, "branching"),
            ("of", "until", "points", "times", "method", "runs", "seed", "rtol", "atol"),
            formats=("csv", "json"),
            use="run",
            returns="the `times`, and in `columns` an array for each species",
        ),
        Command(
            "plot",
            "Figures of a model, or of several overlaid.",
            EVERY,
            ("figure", "of", "at", "until"),
            formats=("svg", "html", "latex", "markdown", "json"),
            several_models=True,
            times_its_parts=True,
            use="varied",
            finds_equilibria=True,
            returns="the `figures`, which `render` and `save` draw, and the reasons for those `absent`",
        ),
        Command(
            "convert",
            "The model in another format.",
            EVERY,
            ("to",),
            formats=("model", "json"),
            package="_writers",
            use="copied",
            returns="the `source` in that format, and what is `left_out` of it",
        ),
    )
}


@dataclass(frozen=True)
class FigureKind:
    """A figure, whose function is in the `figures` of the analysis that owns it.

    The function takes that analysis's result and then the `settings`, and returns a `Figure`. Those of `plot`
    itself take a `Subject`, as they show the model and no result.
    """

    name: str
    owner: str
    # "picked": whether `of` was given. "relative": whether other models share the axes.
    settings: tuple[Literal["picked", "relative"], ...] = ()
    under: tuple[str, ...] = ()  # in a report it stands under the first of these; by default, its owner
    overlaid: str = ""  # the caption for several models on one pair of axes; without it they stand apart

    def function(self) -> Callable[..., Any]:
        """Import and return the function of this name."""
        module = import_module(f"derive._analyses.{self.owner}.figures")
        return getattr(module, self.name.replace("-", "_"))


FIGURES = {
    kind.name: kind
    for kind in (
        FigureKind(
            "trajectories", "plot", under=("reduce", "odes", "chain", "branching", "solve", "equilibria")
        ),
        FigureKind(
            "r-and-k",
            "logistic",
            overlaid="The carrying capacity against the growth rate as one parameter varies from its default "
            "value (the points). Left: parameters that favour the population. Right: those that harm it.",
        ),
        FigureKind("phase", "plot", under=("equilibria",)),
        FigureKind("bode", "transfer", ("picked",), overlaid="The Bode plots at the default values."),
        FigureKind(
            "mean-input",
            "transfer",
            ("relative",),
            overlaid="The maximum gain and the cutoff against the mean of each input, where the equilibrium "
            "is stable.",
        ),
        FigureKind("spectrum", "noise", overlaid="The spectra at the default values."),
        FigureKind(
            "quasi-stationary",
            "extinction",
            overlaid="The quasi-stationary distributions at the default values.",
        ),
    )
}
