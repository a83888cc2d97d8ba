import pytest

import derive
from derive._errors import CheckFailed, NotApplicable, OutOfTime, TooLarge
from derive._limits import Limit
from derive._model import cached


def test_equal_arguments_give_the_same_object():
    @cached
    def work(model, names=()):
        return object()

    model = derive.parse("X -> 0 @ k")
    assert work(model) is work(model, ()) is work(model, names=[])
    assert work(model, {"X": 1}) is work(model, {"X": 1}) is not work(model, {"X": True})
    assert work(model) is not work(derive.parse("X -> 0 @ k"))


@pytest.mark.parametrize(
    ("error", "calls"), [(TooLarge, 1), (NotApplicable, 1), (CheckFailed, 1), (OutOfTime, 2)]
)
def test_a_refusal_is_remembered_but_a_lack_of_time_is_not(error, calls):
    made = []

    @cached
    def work(model):
        made.append(model)
        raise error("No.")

    model = derive.parse("X -> 0 @ k")
    for _ in range(2):
        with pytest.raises(error):
            work(model)
    assert len(made) == calls


def test_a_refusal_names_its_limit():
    Limit(1000, "rows").require(1000, "Fine")
    with pytest.raises(TooLarge, match="Too many: the limit is 1,000 rows"):
        Limit(1000, "rows").require(1001, "Too many")
