"""Seeded networks of any size that resemble those of rule-based models.

Complexes are built from four kinds of molecule, by binding and by changes of state, so that four sums are
conserved. There are about five reactions for each species, and a few dozen rate constants.
"""

from __future__ import annotations

import random
from collections import defaultdict
from operator import add

KINDS = 4  # of molecule
CONSTANTS = 40
MOLECULES = 6  # in a complex that binds no more
Reaction = tuple[tuple[int, ...], tuple[int, ...]]


def reactions(count: int) -> tuple[int, list[Reaction]]:
    """How many species there are, and the reactants and products of each reaction."""
    draw = random.Random(1)
    contents = [tuple(int(i == kind) for i in range(KINDS)) for kind in range(KINDS)]
    alike: dict[tuple[int, ...], list[int]] = defaultdict(list, {c: [i] for i, c in enumerate(contents)})
    found: dict[Reaction, None] = {}
    while len(found) < count:
        first = draw.randrange(len(contents))
        binds = sum(contents[first]) < MOLECULES and draw.random() < 0.7
        left = tuple(sorted((first, draw.randrange(KINDS)))) if binds else (first,)
        content = tuple(map(add, contents[left[0]], contents[left[1]])) if binds else contents[first]
        if not alike[content] or draw.random() < 0.2:
            alike[content].append(len(contents))
            contents.append(content)
            right = (len(contents) - 1,)
        else:
            right = (draw.choice(alike[content]),)
        if left != right:
            found[left, right] = found[right, left] = None
    return len(contents), list(found)[:count]


def network(count: int, ending: str) -> str:
    """The text of a .net or a .rxn file with this many reactions."""
    species, pairs = reactions(count)
    constants = min(CONSTANTS, count // 2)
    return as_rxn(pairs, constants) if ending == ".rxn" else as_net(species, pairs, constants)


def as_rxn(pairs: list[Reaction], constants: int) -> str:
    lines = [f"k{i} = {(i + 1) / 100}" for i in range(constants)]
    lines += [f"S{i}(0) = 100" for i in range(KINDS)]
    for number, sides in enumerate(pairs):
        scheme = " -> ".join(" + ".join(f"S{i}" for i in side) for side in sides)
        lines.append(f"{scheme} @ k{number % constants}")
    return "\n".join(lines)


def as_net(species: int, pairs: list[Reaction], constants: int) -> str:
    blocks = {
        "parameters": [f"k{i} {(i + 1) / 100}" for i in range(constants)],
        "species": [f"M{i}() {100 * (i < KINDS)}" for i in range(species)],
        "reactions": [
            " ".join(",".join(str(i + 1) for i in side) for side in sides) + f" k{number % constants}"
            for number, sides in enumerate(pairs)
        ],
    }
    return "".join(
        f"begin {name}\n" + "".join(f"{n} {line}\n" for n, line in enumerate(lines, 1)) + f"end {name}\n"
        for name, lines in blocks.items()
    )
