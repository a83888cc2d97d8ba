"""Every limit of size and effort, apart by what happens past it.

- Past a `Shown` limit, of display, the text shows less. No result changes.
- Past an `Effort` limit, a search stops or a cheaper method takes over. The result is still right, but it
  may be longer, a number in place of a formula, or marked as undecided.
- Past a `Refusal` limit there is no result, and the message names the limit.
- `Unasked` is what a report leaves out, and `Input` what the readers refuse as bad input.

All count sizes or steps, never seconds, so that every run gives the same bytes. The *length* of a formula is
how many names and numbers it takes to write it (`size`). Its *terms* are those above and below the line
once it is multiplied out (`term_count`).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final

from derive._errors import TooLarge


class Shown:
    """How much is written out. The lengths follow from a page, which holds about 25 names on a line."""

    UNNAMED: Final = 7  # length; a coefficient is read faster than its name is looked up
    INLINE: Final = 16  # length; fits within a sentence or another equation
    LINE: Final = 24  # length; one line of a display
    SUMMARY: Final = 40  # length; fits a table's cell or the summary
    FORMULA: Final = 70  # length; a formula that is taken in at a glance
    LONG_FORMULA: Final = 160  # length; the most that anyone reads of one formula
    EQUATIONS: Final = 400  # length; equations that are worth writing again in another form
    PAGE: Final = 1200  # length; a display that fills a page

    IN_FULL: Final = 3  # like results that are each derived step by step; more would only repeat them
    MATRIX: Final = 6  # rows of a matrix that fits across the page
    MATRIX_WIDTH: Final = 34  # length across its columns, in small type
    LISTED: Final = 6  # items in a sentence, or curves in a panel, that a reader can tell apart
    TABLE: Final = 40  # rows of a table or a display, which is one page
    GLOSSARY: Final = 60  # rows of the table of symbols, which are short
    SUMMARY_LINES: Final = 14  # equations in one section's share of a report's summary: half a page
    SUMMARY_PARTS: Final = 500  # names, numbers and operations in them


class Effort:
    """How much work is spent. The cost of algebra grows with the terms, and far faster than they do."""

    PLAIN: Final = 7  # length, or terms; a fraction of no more is as plain as the Michaelis–Menten law
    SHORT: Final = 24  # length; no other form is likely to be shorter, so none is sought
    SEARCH: Final = 60  # length; many forms can be tried, at a few milliseconds each
    REWRITE: Final = 160  # length; a few forms can be tried
    MATCH: Final = 400  # length; no named law, pattern or useful fact is longer
    SOLVE: Final = 600  # length; past this, a closed form would be longer than anyone can use
    EXPAND: Final = 2500  # length; multiplying out stays under a second
    QUADRATIC: Final = 20  # length of its coefficients; with more, the equation is shorter than its roots
    TRANSFORM: Final = 120  # length of a transform to invert; its inverse is at least twice as long
    RADICALS: Final = 100  # length that a root adds to a whole solution; with more, likewise

    FEW_TERMS: Final = 14  # every way of bracketing them can be tried
    SOME_TERMS: Final = 60  # factoring and tidying the factors takes milliseconds
    FILTER_TERMS: Final = 80  # of a coefficient whose sign is sought; a longer one gives unreadable cases
    MANY_TERMS: Final = 400  # factoring stays under a second
    MOST_TERMS: Final = 1500  # a zero test or a proof of sign stays under a second
    LYAPUNOV: Final = 4000  # terms in a block of the Jacobian, to the power of its rows: about a second
    PROOF: Final = 8000  # terms met in one proof of sign; factoring them takes about 0.1 s

    BLOCK: Final = 5  # rows of a dense symbolic matrix, whose determinant has up to 5! terms
    DEGREE: Final = 13  # of a polynomial or power that is worked on term by term, or rows of a sparse matrix
    ORDER: Final = 6  # derivatives taken in search of one that does not vanish; each is a few times longer
    COEFFICIENTS: Final = 8  # of a filter in closed form; n factors multiply out to 2^n terms
    LIMITS: Final = 16  # cases of one NumPy function in which parameters meet; four rates of decay make 14
    COMPARED: Final = 6  # arguments of a min or max of which SymPy compares every pair, at 3 ms each
    LIGANDS: Final = 4  # in a rate law's denominator; the apparent constants of more explain nothing

    EXHAUSTIVE: Final = 3  # variables of which every combination is worked out in symbols
    SCALINGS: Final = 6  # of a chain's size, and series for each; every try expands all the moments
    SEPARATIONS: Final = 1000  # sets of small parameters that structure leaves open; each takes 10 ms or more
    MANIFOLDS: Final = 60_000  # of a network, enumerated by its structure at some tens of microseconds each
    FACES: Final = 32  # sets of absent species that each get a chain of formulas; nobody reads of more
    TEARING: Final = 10_000  # length of the equations written in the search for short chains: a second
    CANDIDATES: Final = 3000  # combinations tried in a search whose every trial is cheap

    TRIAL_POINTS: Final = 96  # in a round of the search for a bifurcation; fewer would cost NumPy no less
    ROUNDS: Final = 12  # of that search, or of Newton's method in it; a start that needs more seldom pays
    DELAY: Final = 25  # in units of the fastest time, at a point of it; the roots cost as its cube
    WITNESSES: Final = 16_000  # terms worked out, for a hundred points each, in search of bifurcations: 0.3 s
    SAMPLING: Final = 8000  # length of the conditions evaluated in search of one random point: 0.1 s
    ITERATIONS: Final = 200  # of a numerical method that converges in far fewer if it converges at all
    SPARSE: Final = 100  # species or reactions past which sparse tables beat formulas
    DENSE_ROWS: Final = 400  # of a matrix of floats whose eigenvalues or factors take a tenth of a second
    BATCH: Final = 100_000  # numbers of a long table that are worked out or written at once: a few MB
    ARRAY: Final = 4_000_000  # entries that a numerical method may fill or update: under a second, and 64 MB


_SIMPLIFY = "Give the parameters values, and name the few that matter with --symbols; or reduce the model."


@dataclass(frozen=True)
class Limit:
    """A bound past which an analysis is refused."""

    most: int
    unit: str

    def allows(self, amount: float) -> bool:
        return amount <= self.most

    def require(self, amount: float, problem: str, remedy: str = _SIMPLIFY) -> None:
        """Raise TooLarge if `amount` is past the limit. `problem` is a sentence without its full stop."""
        if not self.allows(amount):
            raise self.refusal(problem, remedy)

    def refusal(self, problem: str, remedy: str = _SIMPLIFY) -> TooLarge:
        """The error that states `problem` and names this limit."""
        return TooLarge(f"{problem}: the limit is {self.most:,} {self.unit}.", remedy)


class Refusal:
    """Where an analysis gives up. A call into FLINT cannot be interrupted, so sizes are tested before it."""

    # Of the model.
    VARIABLES: Final = Limit(60, "variables")  # elimination in symbols is cubic in them
    SPECIES: Final = Limit(200, "species")  # the laws and equations of more take seconds to build
    REACTIONS: Final = Limit(200, "reactions")  # each is expanded in series, or evaluated at every count
    CHAIN_VARIABLES: Final = Limit(16, "variables in a chain")  # each pair has a covariance to simulate
    LAG: Final = Limit(12, "generations")  # each raises the degree of the characteristic polynomial

    # Of formulas.
    EQUATIONS: Final = Limit(6000, "names and numbers in the equations")  # more take minutes to solve
    RESULT: Final = Limit(2500, "names and numbers in the result")  # a longer one is of use to nobody
    ELIMINATED: Final = Limit(300, "names and numbers in the equations")  # more only swell on the way
    CHAIN: Final = Limit(1200, "names and numbers down to one equation")  # two pages of formulas
    WRITTEN_OUT: Final = Limit(10_000, "names and numbers in a nested formula")  # 60 kB of JSON for each
    DETERMINANT: Final = Limit(500, "terms in a determinant of named entries")  # a dense one of 5 rows
    CRITERION: Final = Limit(600, "names and numbers in a criterion")  # in coordinates that have no formula
    EQUATION_TERMS: Final = Limit(400, "terms in one equation")  # every equation on the way is factored
    MONOMIALS: Final = Limit(600, "terms")  # of all rates; each is ordered anew for thousands of scalings
    DRIVER: Final = Limit(6, "parameters in coupled equations that drive others")  # more take seconds

    # Of one step of algebra.
    TERMS: Final = Limit(3000, "terms in one polynomial")  # of which a determinant needs hundreds of gcds
    COEFFICIENT: Final = Limit(130, "terms in one coefficient")  # 5! and more; its Hurwitz minors fill pages
    FACTORING: Final = Limit(10_000, "terms in a polynomial to factor")  # more can take a minute
    EXPANSION: Final = Limit(100_000, "terms once multiplied out")  # one gcd of more takes minutes
    DEGREE: Final = Limit(2000, "for the degree")  # factoring at a higher one takes minutes
    ORDERS: Final = Limit(16, "orders of a series")  # each coefficient is longer than all before it
    INVERSE: Final = Limit(6, "rows")  # of a dense matrix of symbols; each cofactor has up to 5! terms

    # Of a search.
    CASES: Final = Limit(64, "cases")  # they double with each factor, and nobody reads a longer list
    STEPS: Final = Limit(1500, "steps of the search")  # each factors some equations
    ELIMINATION: Final = Limit(6000, "terms in all the equations on the way")  # about a second of factoring
    SETS: Final = Limit(3000, "sets tried")  # of species; each is held against every reaction
    OPERATIONS: Final = Limit(4_000_000, "operations")  # on numbers, in Python; they take a few seconds

    # Of numerical work.
    UNKNOWNS: Final = Limit(1200, "variables")  # each of some 500 steps of a search factors a dense matrix
    COUNTS: Final = Limit(200_000, "counts")  # of a birth–death chain, whose elimination takes a few seconds
    STORED: Final = Limit(50_000_000, "numbers")  # they take 400 MB, and as CSV twice that
    TIME_STEPS: Final = Limit(10**9, "steps in a run")  # at 30 microseconds each, they take eight hours


class Unasked:
    """The largest model on which a report does, unasked, what can still be run as a command."""

    EQUATIONS: Final = 60  # species; one equation for each, on about two pages
    ONE_FORMULA: Final = 12  # species; the result is a formula or two, from a small part of the equations
    CASES: Final = 8  # species; cases multiply with each, such as the 2^8 sets that can be absent
    MATRICES: Final = 4  # species; eigenvalues have closed forms up to here, and a covariance 10 entries
    SCALINGS: Final = 3  # species; each adds an exponent to the scalings that are searched
    FIGURES: Final = 2000  # reactions; simulating more takes longer than all the rest of the report


class Input:
    """What the readers accept, far above real use. Past one of these they refuse at once, as bad input."""

    FILE_BYTES: Final = 64 * 2**20  # a network of a million reactions is smaller
    STATEMENT_CHARACTERS: Final = 100_000  # one statement is parsed in about a second
    MISTAKES: Final = 20  # reported in one run; later ones mostly follow from these

    # Formulas, with their shorthands written out. A few short definitions can stand for a vast formula.
    NESTING: Final = 100  # operations inside one another; SymPy recurses several times for each
    FORMULA_NODES: Final = 50_000  # names, numbers and operations; building more takes seconds
    GROWTH: Final = 20 * FORMULA_NODES  # parts that writing out may add to a whole imported model

    # Numbers are exact, and arithmetic on a huge one is a single call that no time limit interrupts.
    MAGNITUDE: Final = 1e300  # floating point ends at 1.8e308
    DIGITS: Final = 400  # in a numerator or a denominator; enough for any float of that range
    EXPONENT: Final = 1000  # a power of a number with all those digits is still quick
    TOWER: Final = 3  # exponents inside exponents; 2^2^2^2^2 has 19,729 digits
    FACTORIAL: Final = 166  # the last one below MAGNITUDE

    STOICHIOMETRY: Final = 1_000_000  # a larger count is a change of units
    COUNT_CHARACTERS: Final = 40  # in a count, before it is turned into a number
    COUNT_DENOMINATOR: Final = 10**18  # a finer count is no float as it was typed, and goes into the rate
    ORDER: Final = 100  # copies of one reactant under mass action; its propensity has a factor for each

    # In imported models. SymPy's time grows with the square of each of these, or faster.
    CASES: Final = 64  # in a condition on piecewise formulas
    COMPARISONS: Final = 2000  # in such a condition, once its cases are written out
    TABLE_POINTS: Final = 200  # of an interpolation, each of which is a case

    # libSBML and Antimony work in compiled code, which has no limit of recursion, time or memory.
    XML_NESTING: Final = 300  # elements inside one another
    MATHML_ELEMENTS: Final = 10_000  # in one formula as it stands in the file
    ANTIMONY_STATEMENT_CHARACTERS: Final = 20_000
    SUBMODELS: Final = 250  # in an Antimony model, each of which the library copies out in full

    # Hints are a courtesy, and are not sought where that is slow.
    NAMES_TO_COMPARE: Final = 500  # names or statements, among which misspellings are sought pair by pair
    SLIPS: Final = 60  # mended in one statement, for each of which all rules are tried: a tenth of a second
    LINE_TO_DIAGNOSE: Final = 500  # characters that are matched against patterns which may backtrack
