"""Model families of any size, written as PRISM exports. State 0 is initial, and one state is the goal."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

Choice = list[tuple[int, float]]


@dataclass(frozen=True)
class Model:
    kind: str
    states: int
    goal: int
    choices: Callable[[int], list[Choice]]


def merged(steps: Choice) -> Choice:
    masses: dict[int, float] = {}
    for target, probability in steps:
        masses[target] = masses.get(target, 0) + probability
    return sorted(masses.items())


def chain(transitions: int) -> Model:
    """A random walk on a square. Its first state leads to one state for every ten transitions."""
    fan_out = transitions // 10
    side = math.isqrt((transitions - fan_out) // 4)

    def at(x: int, y: int) -> int:
        return 1 + min(max(x, 0), side - 1) * side + min(max(y, 0), side - 1)

    def choices(state: int) -> list[Choice]:
        if state == 0:
            return [[(1 + target, 1 / fan_out) for target in range(fan_out)]]
        x, y = divmod(state - 1, side)
        return [merged([(at(x + 1, y), 0.3), (at(x, y + 1), 0.3), (at(x - 1, y), 0.2), (at(x, y - 1), 0.2)])]

    return Model("DTMC", 1 + side * side, side * side, choices)


def mdp(transitions: int) -> Model:
    """Two jobs. A scheduler lets one of them advance at random, or both at the risk of failing for good.

    Its first state has one choice for every thousand transitions, which trade a head start against a risk.
    """
    side = math.isqrt(transitions // 4)
    starts = max(1, transitions // 1000)
    failed = 1 + side * side

    def at(x: int, y: int) -> int:
        return 1 + min(max(x, 0), side - 1) * side + min(max(y, 0), side - 1)

    def choices(state: int) -> list[Choice]:
        if state == 0:
            odds = [(start + 1) / (starts + 1) for start in range(starts)]
            return [[(1 + start, 1 - risk), (failed, risk)] for start, risk in enumerate(odds)]
        if state == failed:
            return [[(failed, 1)]]
        x, y = divmod(state - 1, side)
        careful = merged([(at(x + 1, y), 0.5), (at(x, y + 1), 0.5)])
        return [careful, merged([(at(x + 1, y + 1), 0.9), (failed, 0.1)])]

    return Model("MDP", failed + 1, side * side, choices)


def path(transitions: int) -> Model:
    """One long path, on which each round of refinement can split off only one state."""
    return Model("DTMC", transitions, transitions - 1, lambda state: [[(min(state + 1, transitions - 1), 1)]])


FAMILIES = {"chain": chain, "mdp": mdp, "path": path}


def generate(family: str, transitions: int, folder: Path) -> Path:
    """Writes the member of a family that has about this many transitions."""
    model = FAMILIES[family](transitions)
    counts = [model.states, 0, 0]

    def rows() -> Iterator[str]:
        for state in range(model.states):
            for position, choice in enumerate(model.choices(state)):
                source = f"{state} {position}" if model.kind == "MDP" else state
                counts[1] += 1
                counts[2] += len(choice)
                yield "".join(f"{source} {target} {probability}\n" for target, probability in choice)

    tra = folder / f"{family}_{transitions}.tra"
    with tra.open("w") as out:
        # The counts are known only at the end, so spaces keep their place.
        out.write(" " * 60 + "\n")
        out.writelines(rows())
        out.seek(0)
        out.write(
            f"# Transitions ({model.kind})\n" + " ".join(map(str, counts if model.kind == "MDP" else counts[::2]))
        )
    tra.with_suffix(".lab").write_text(f'0="init" 1="deadlock" 2="goal"\n0: 0\n{model.goal}: 2\n')
    return tra
