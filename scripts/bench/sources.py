"""Benchmarks that start from sources: building, the time to an answer, and models too large to hold."""

import math
import re
import shlex
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from . import storm_source
from .instances import Instance
from .measure import Run, attempt, measure, minimise, print_head, print_row, shown, simmin

PRISM_ENGINES = "sparse", "hybrid", "explicit", "mtbdd"


def build(instances: list[Instance]) -> None:
    """`simmin info` builds the whole model, with every label and reward, and so does Storm."""
    print_head("model", "states", "s", "MB", "Storm: s", "MB", "faster", "memory")
    speeds, memories = [], []
    for instance in instances:
        ours = simmin("info", instance.source, *instance.constants_as("--const"), "--json")
        theirs, states = storm_source.run(instance), ours.summary()["states"]
        if theirs is None or int(theirs.output) != states:
            raise SystemExit(f"Storm does not find the {states} states of {instance.name}")
        speeds.append(theirs.seconds / ours.seconds)
        memories.append(ours.megabytes / theirs.megabytes)
        costs = (cell for side in (ours, theirs) for cell in (f"{side.seconds:.2f}", round(side.megabytes)))
        print_row(instance.name, states, *costs, f"{speeds[-1]:.1f}x", f"{memories[-1]:.2f}")
    means = f"**{geometric_mean(speeds):.1f}x**", f"**{geometric_mean(memories):.2f}**"
    print_row("geometric mean", *[""] * 5, *means)


def quickest(engines: Sequence[str], run: Callable[..., Run | None], limit: float) -> tuple[str, Run]:
    """Each engine is stopped once it has taken as long as the best so far."""
    best: tuple[str, Run] | None = None
    for engine in engines:
        done = run(engine, limit=limit)
        if done is not None and done.seconds < limit:
            best, limit = (engine, done), done.seconds
    if best is None:
        raise SystemExit(f"no engine answered within {limit} s")
    return best


def least_result(run: Run) -> float | None:
    found = re.search(r"^Result: \[?([^\s,]+)", run.output, re.MULTILINE)
    return float(found[1]) if found else None


def prism_alone(prism: list[str], instance: Instance, text: str, engine: str, limit: float) -> Run | None:
    done = attempt(*prism, instance.source, *instance.constants_as("-const"), "-pf", text, f"-{engine}", limit=limit)
    return done if done and least_result(done) is not None else None


def storm_alone(instance: Instance, text: str, engine: str, limit: float) -> Run | None:
    return storm_source.run(instance, engine, text, limit=limit)


def answer(instances: list[Instance], command: str, limit: float, scratch: Path) -> None:
    """simmin and the command that it prints, against the quickest engine of PRISM and of Storm."""
    titles = "simmin, s", "then PRISM, s", "PRISM alone, s", "Storm alone, s", "against PRISM", "against Storm"
    print_head("model", "property", *titles, text_columns=2)
    prism, ratios = shlex.split(command), []
    for instance in instances:
        for text in instance.properties:
            ours = minimise(instance.source, scratch, *instance.constants_as("--const"), "--property", text)
            rest = measure(*prism, *shlex.split(ours.summary()["next_command"])[1:])
            peers = (
                quickest(PRISM_ENGINES, partial(prism_alone, prism, instance, text), limit),
                quickest(storm_source.ENGINES, partial(storm_alone, instance, text), limit),
            )
            # The checkers iterate, and stop short of the value.
            value, expected = least_result(rest), (least_result(peers[0][1]), float(peers[1][1].output))
            if not all(None not in (value, x) and math.isclose(value or 0, x or 0, rel_tol=1e-3) for x in expected):
                raise SystemExit(f"{instance.name}: the quotient gives {value}, and the source {expected}")
            ratios.append([run.seconds / (ours.seconds + rest.seconds) for _, run in peers])
            times = *(f"{run.seconds:.2f}" for run in (ours, rest)), *(f"{r.seconds:.1f} {e}" for e, r in peers)
            print_row(instance.name, shown(text), *times, *(f"{ratio:.1f}x" for ratio in ratios[-1]))
    print_row("geometric mean", *[""] * 5, *(f"**{geometric_mean(side):.1f}x**" for side in zip(*ratios, strict=True)))


def huge(instances: list[Instance], scratch: Path) -> None:
    print_head("model", "property", "reductions", "whole", "built", "left", "s", "MB", text_columns=3)
    for instance in instances:
        for text in instance.properties:
            run = minimise(instance.source, scratch, *instance.constants_as("--const"), "--property", text)
            built, after = run.summary()["built"], run.summary()["after"]
            reductions = ", ".join(name.split("_")[0] for name in built["reductions"])
            sizes = instance.states or "", built["states"], after["states"]
            print_row(instance.name, shown(text), reductions, *sizes, f"{run.seconds:.1f}", round(run.megabytes))
