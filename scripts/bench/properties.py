"""What minimising for a property gains: in states, and in the time to an answer."""

import math
import re
import shlex
import statistics
from collections import defaultdict
from pathlib import Path

from .measure import Run, measure, minimise, print_head, print_row

MODES = {
    "baseline": ["--relation", "bisimulation"],
    "strict": ["--no-eliminate"],
    "default": [],
    "fixed bounds": ["--fixed-bounds"],
}


def properties_of(model: Path) -> list[str]:
    lines = (line.split("//")[0].strip().rstrip(";") for line in model.with_suffix(".props").read_text().splitlines())
    return [line for line in lines if line]


def shown(text: str) -> str:
    return "`" + text.replace("|", "\\|") + "`"


def sizes(models: list[Path], scratch: Path) -> None:
    """The baseline is the best that a bisimulation tool can do: settled states merged, then bisimulation."""
    print_head("model", "property", "states", "baseline", "strict", "default", "fixed bounds", "s", text_columns=2)
    ratios: dict[str, list[float]] = defaultdict(list)
    for model in models:
        for text in properties_of(model):
            runs = {name: minimise(model, scratch, "--property", text, *flags) for name, flags in MODES.items()}
            baseline, *others = (run.summary()["after"]["states"] for run in runs.values())
            kind = "bounded" if re.search("<=|I=", text) else "unbounded"
            for name, states in zip(list(MODES)[1:], others, strict=True):
                ratios[f"{kind}, {name}"].append(baseline / states)
            before, seconds = runs["default"].summary()["before"]["states"], f"{runs['default'].seconds:.2f}"
            print_row(model.stem, shown(text), before, baseline, *others, seconds)
    print_head("properties and mode", "count", "smaller than the baseline")
    for title, values in sorted(ratios.items()):
        print_row(title, len(values), f"{statistics.geometric_mean(values):.2f}x")


def agree(first: Run, second: Run) -> bool:
    """Whether PRISM gave the same least value, as far as its iterative methods can."""
    values = [re.findall(r"^Result: \[?([^\s,]+)", run.output, re.MULTILINE) for run in (first, second)]
    if not all(values):
        raise SystemExit(f"PRISM gave no result:\n{(second if values[0] else first).output[-500:]}")
    (one, *_), (other, *_) = values
    return bool(one == other) or one[0].isdigit() and math.isclose(float(one), float(other), rel_tol=1e-3)


def end_to_end(models: list[Path], prism: str, scratch: Path) -> None:
    print_head("model", "property", "PRISM, s", "simmin, s", "then PRISM, s", "faster", "same result", text_columns=2)
    command = *shlex.split(prism), "-importmodel"
    for model in models:
        for text in properties_of(model):
            original = measure(*command, model.with_suffix(".all"), "-pf", text)
            ours = minimise(model, scratch, "--property", text)
            rest = measure(*command, scratch / "out.all", scratch / "out.props")
            times = (f"{run.seconds:.2f}" for run in (original, ours, rest))
            faster = f"{original.seconds / (ours.seconds + rest.seconds):.1f}x"
            print_row(model.stem, shown(text), *times, faster, "yes" if agree(original, rest) else "**no**")
