"""`simmin check` from source to answer, beside PRISM."""

import math
import shlex
from functools import partial
from statistics import geometric_mean

from .instances import Instance
from .measure import print_head, print_row, shown, simmin
from .sources import least_result, prism_alone, quickest


def run(instances: list[Instance], command: str, engines: list[str], limit: float) -> None:
    """Against the quickest of these engines of PRISM."""
    print_head("model", "property", "s", "MB", "PRISM, s", "faster", text_columns=2)
    ratios = []
    for instance in instances:
        for text in instance.properties:
            ours = simmin("check", instance.source, *instance.constants_as("--const"), "--property", text, "--json")
            [answer] = ours.answers()
            engine, theirs = quickest(engines, partial(prism_alone, shlex.split(command), instance, text), limit)
            # PRISM iterates, and stops short of the value.
            if not answer["precise"] or not math.isclose(answer["lower"], least_result(theirs) or 0, rel_tol=1e-3):
                raise SystemExit(f"{instance.name}: simmin gives {answer}, and PRISM {least_result(theirs)}")
            ratios.append(theirs.seconds / ours.seconds)
            costs = f"{ours.seconds:.2f}", round(ours.megabytes), f"{theirs.seconds:.1f} {engine}"
            print_row(instance.name, shown(text), *costs, f"{ratios[-1]:.0f}x")
    print_row("geometric mean", *[""] * 4, f"**{geometric_mean(ratios):.0f}x**")
