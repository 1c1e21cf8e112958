"""simmin against itself, at two sizes ten times apart."""

import math
from pathlib import Path

from .families import FAMILIES, generate
from .measure import Run, median, minimise, print_head, print_row, simmin


def ratios(small: Run, large: Run) -> tuple[str, str]:
    return f"**{large.seconds / small.seconds:.1f}x**", f"**{large.megabytes / small.megabytes:.1f}x**"


def growth(transitions: int, rounds: int, scratch: Path) -> None:
    print_head("family", "states", "transitions", "after", "s", "MB", "bytes a transition", "time", "memory")
    for family in FAMILIES:
        models = [generate(family, size, scratch) for size in (transitions // 10, transitions)]
        turns = [[minimise(model, scratch) for model in models] for _ in range(rounds)]
        small, large = map(median, zip(*turns, strict=True))
        for run, shown in ((small, ("", "")), (large, ratios(small, large))):
            summary = run.summary()
            before = summary["before"]
            after = f"{summary['after']['states']:,}" + ("" if summary["least"] else " (budget spent)")
            cost = f"{run.seconds:.2f}", round(run.megabytes), round(run.megabytes * 2**20 / before["transitions"])
            print_row(family, before["states"], before["transitions"], after, *cost, *shown)
        for model in models:
            model.unlink()


def walk(states: int, scratch: Path) -> None:
    """From a source that does not shrink: building alone, and then the whole job."""
    print_head("job", "states", "s", "MB", "bytes a state", "time", "memory")
    source = Path(__file__).with_name("walk.prism")
    sides = [("--const", f"N={math.isqrt(size)}") for size in (states // 10, states)]
    built = [simmin("info", source, *side, "--json") for side in sides]
    minimised = [minimise(source, scratch, *side) for side in sides]
    for job, (small, large) in (("build", built), ("build, minimise and write", minimised)):
        for run, info, shown in zip((small, large), built, (("", ""), ratios(small, large)), strict=True):
            count = info.summary()["states"]
            cost = f"{run.seconds:.1f}", round(run.megabytes), round(run.megabytes * 2**20 / count)
            print_row(job, count, *cost, *shown)


def incremental(rounds: int, scratch: Path) -> None:
    """The whole preorder, with neither bisimulation nor the filter, so that only the networks differ."""
    print_head("family", "states", "basic, s", "incremental, s", "faster", "as by default, s")
    for family in ("chain", "mdp"):
        for transitions in (600, 6000):
            model = generate(family, transitions, scratch)
            basic, repaired, default = (
                median([simmin("preorder", model, "--algorithm", algorithm) for _ in range(rounds)])
                for algorithm in ("basic", "incremental", "filtered")
            )
            if not basic.output == repaired.output == default.output:
                raise SystemExit(f"the algorithms disagree on {model.stem}")
            states = simmin("info", model, "--json").summary()["states"]
            times = [f"{run.seconds:.3f}" for run in (basic, repaired, default)]
            print_row(family, states, *times[:2], f"**{basic.seconds / repaired.seconds:.1f}x**", times[2])
