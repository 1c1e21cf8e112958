"""Games from source to answer, beside PRISM-games alone."""

import json
import math
import re
import shlex
from pathlib import Path
from statistics import geometric_mean

from .instances import Instance
from .measure import Run, measure, minimise, print_head, print_row, shown, simmin


def result(run: Run) -> float:
    found = re.search(r"^Result: (\S+)", run.output, re.MULTILINE)
    if found is None:
        raise SystemExit(f"PRISM-games gave no result: {run.output[-300:]}")
    return float(json.loads(found[1]))


def run(instances: list[Instance], command: str, scratch: Path) -> None:
    """By the quotient and the command that simmin prints, and by `simmin check`."""
    times = "simmin, s", "then PRISM-games, s", "`check`, s", "PRISM-games alone, s"
    print_head("game", "property", "states", "strict", "default", *times, "faster", "by `check`", text_columns=2)
    prism, ratios = shlex.split(command), []
    for instance in instances:
        constants = instance.constants_as("--const")
        states = simmin("info", instance.source, *constants, "--json").summary()["states"]
        for text in instance.properties:
            asked = *constants, "--property", text
            strict = minimise(instance.source, scratch, *asked, "--no-eliminate").summary()
            ours = minimise(instance.source, scratch, *asked)
            rest = measure(*prism, *shlex.split(ours.summary()["next_command"])[1:])
            checked = simmin("check", instance.source, *asked, "--json")
            alone = measure(*prism, instance.source, *instance.constants_as("-const"), "-pf", text)
            # PRISM-games iterates, and stops short of the value.
            values = result(rest), float(checked.answers()[0]["value"])
            if not all(math.isclose(value, result(alone), rel_tol=1e-3) for value in values):
                raise SystemExit(f"{instance.name}: simmin gives {values}, and PRISM-games {result(alone)}")
            ratios.append([alone.seconds / (ours.seconds + rest.seconds), alone.seconds / checked.seconds])
            sizes = (f"{own['after']['states']:,}{'*' * own['budget_spent']}" for own in (strict, ours.summary()))
            seconds = (f"{side.seconds:.2f}" for side in (ours, rest, checked, alone))
            print_row(instance.name, shown(text), states, *sizes, *seconds, *(f"{own:.1f}x" for own in ratios[-1]))
    print_row("geometric mean", *[""] * 8, *(f"**{geometric_mean(side):.1f}x**" for side in zip(*ratios, strict=True)))
