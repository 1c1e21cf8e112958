"""What minimising for a property gains in states."""

import re
import statistics
from collections import defaultdict
from pathlib import Path

from .measure import minimise, print_head, print_row, shown

MODES = {
    "baseline": ["--relation", "bisimulation"],
    "strict": ["--no-eliminate"],
    "default": [],
    "fixed bounds": ["--fixed-bounds"],
}


def properties_of(model: Path) -> list[str]:
    lines = (line.split("//")[0].strip().rstrip(";") for line in model.with_suffix(".props").read_text().splitlines())
    return [line for line in lines if line]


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
