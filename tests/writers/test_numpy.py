"""Results as NumPy functions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
import sympy as sp

import derive
from derive._derivation import Result
from derive._derivation.board import Board
from derive._model import Delayed, Table
from tests.support import example

MODEL = derive.parse("X -> 0 @ lambda*np; lambda = 2")
X, RATE, OTHER = MODEL["X"], MODEL["lambda"], MODEL["np"]
PLANTS = {"alpha": np.array([20.0, 40.0]), "beta": 1, "gamma": 1, "delta": 10, "e0": 2}


@dataclass(frozen=True, kw_only=True, eq=False)
class Holder(Result, command="odes"):
    value: Any


def module(result):
    names = {}
    exec(derive.render(result, "numpy"), names)
    return names


def holding(value):
    return module(Holder(_subject=MODEL, _sections=Board(MODEL, "A value").sections(), value=value))


def test_r_and_K_of_the_plants():
    code = module(derive.logistic(example("plants")))
    assert code["form"] == "logistic"
    assert code["r"](**PLANTS) == pytest.approx([3, 7])
    assert code["K"](**PLANTS) == pytest.approx([1.5, 1.75])


def test_a_transfer_function_is_complex():
    code = module(derive.transfer(derive.parse("x' = a - b*x; input a; b = 3")))
    assert code["T"](omega=4) == pytest.approx(1 / (3 + 4j))


def test_values_do_not_change_the_names_of_the_formulas():
    code = module(derive.transfer(derive.parse("x' = a - b*x; input a; a = 1; b = 4")))
    assert (code["max_gain"](), code["cutoff"](b=3)) == (0.25, 3)


def test_a_report_names_its_functions_by_analysis():
    code = module(derive.report(derive.parse("X -> 2 X @ b; 2 X -> X @ c")))
    assert code["logistic_K"](b=3, c=2) == 3


def test_variables_come_first_and_values_are_defaults():
    assert holding(RATE * OTHER + X)["value"](1, 10) == 21


def test_tables_and_lists_name_their_entries():
    code = holding(Table({X: (X, 2 * X), RATE: (3 * X,)}))
    assert [code[name](1) for name in ("value_X_1", "value_X_2", "value_lambda")] == [1, 2, 3]


def test_a_list_of_numbers_is_an_array():
    assert holding((0.5, float("inf")))["value"].tolist() == [0.5, np.inf]


def test_conditions_and_matrices_broadcast():
    assert holding((X > 1) & ~(X > 3))["value"](np.array([0, 2, 4])).tolist() == [False, True, False]
    assert holding(sp.ImmutableMatrix([[X, 1]]))["value"](np.array([5, 6])).tolist() == [[[5, 6], [1, 1]]]


def test_a_root_of_a_negative_number_is_imaginary():
    assert holding(sp.sqrt(1 - X))["value"](5) == 2j


def test_unspecified_functions_and_the_past_are_arguments():
    K = sp.Function("K")
    function = holding(K(OTHER).diff(OTHER) / K(OTHER) + Delayed(X, RATE))["value"]
    assert function(K=lambda u: u**2, K_prime=lambda u: 2 * u, X_past=1, np_=4) == 1.5


def test_integrals_and_sums_are_worked_out():
    k = sp.Symbol("k")
    integral = holding(sp.Integral(sp.exp(-RATE * X), (X, X, sp.oo)))["value"]
    assert integral([0, 1]) == pytest.approx([1 / 2, np.exp(-2) / 2])
    assert holding(sp.Sum(sp.Product(X, (X, 1, k)), (k, 1, X)))["value"](4) == 1 + 2 + 6 + 24


def test_what_has_no_function_says_why():
    series = Holder(
        _subject=MODEL, _sections=Board(MODEL, "A value").sections(), value=sp.Sum(1 / X**2, (X, 1, sp.oo))
    )
    assert "# value has no function. It holds an infinite series." in derive.render(series, "numpy")
