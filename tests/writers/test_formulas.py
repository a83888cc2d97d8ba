import pytest
import sympy as sp

import derive
from derive._derivation import notation
from derive._writers.document import Document
from derive._writers.plain import PlainPrinter
from derive._writers.tex.displays import Typesetter
from derive._writers.tex.symbols import TexSymbols
from derive._writers.tex.widths import width


def tex(text):
    model = derive.parse(f"dx/dt = {text}")
    typesetter = Typesetter(Document(derive.odes(model)), 40, web=False)
    return "".join(typesetter.inline(model.equations["x"], built_up=True))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("r*x*(1 - x/K)", r"r x \left(1 - \frac{x}{K}\right)"),
        ("-gamma*delta/(beta*alpha) + e0", r"e_{0} - \frac{\gamma \delta}{\alpha \beta}"),
        ("x*Vmax/(x + K_m)", r"\frac{V_{\mathrm{max}} x}{K_{m} + x}"),
        ("-x*deg + 2.5e-7", r"2.5 \times 10^{-7} - \mathrm{deg}\,x"),
        ("a*exp(-b*x/2)", r"a \mathrm{e}^{-b x/2}"),
        ("(a^2)^b*sqrt(k_m1)", r"a^{2 b} \sqrt{k_{-1}}"),
    ],
)
def test_formulas_look_written_by_hand(text, expected):
    assert tex(text) == expected


@pytest.mark.parametrize("web", [False, True])
def test_two_names_never_look_alike(web):
    names = [
        "k1",
        "k_1",
        "k__1",
        "kmax",
        "k_max",
        "zayats",
        "заяц",
        "заяць",
        "beta1",
        "beta_1",
        "_",
        "__",
        "o",
        "omicron",
    ]
    symbols = TexSymbols(names, {}, web)
    assert len({symbols.tex(name) for name in names}) == len(names)


def test_long_formulas_break_within_the_line_and_lose_nothing():
    numerator, denominator = (" + ".join(f"{letter}{n}*x^{n}" for n in range(1, 40)) for letter in "ab")
    result = derive.odes(derive.parse(f"dx/dt = sqrt({numerator})/({denominator})"))
    document = Document(result)
    rows = Typesetter(document, 30, web=False).rows(next(iter(document.numbers)), ".")
    assert max(width(row.left) for row in rows) + max(width(row.right) for row in rows) <= 30
    whole = " ".join(row.right for row in rows)
    assert all(f"{letter}_{{{n}}}" in whole for letter in "ab" for n in range(1, 40))


def test_every_notation_prints_in_every_format():
    x, y = sp.symbols("x y", positive=True)
    operands = {
        "derivative": (x, y),
        "operator": ("det", x),
        "words": ("if",),
        "limit": (x, y, 0),
        "prime": (x,),
    }
    pairs = ("partial", "call", "sub", "sup", "given", "tends", "equals", "vector", "terms", "times", "over")
    typesetter = Typesetter(Document(derive.odes(derive.parse("dx/dt = y"))), 40, web=False)
    makers = [
        name
        for name, maker in vars(notation).items()
        if getattr(maker, "__module__", "") == notation.__name__
    ]
    for name in (name for name in makers if name[0].islower()):
        made = getattr(notation, name)(*operands.get(name, (x, y) if name in pairs else (x,)))
        printed = [
            *typesetter.inline(made),
            *(PlainPrinter([], {}, unicode).doprint(made) for unicode in (False, True)),
        ]
        assert all("Notation" not in text and ("x" in text or name == "words") for text in printed), name
