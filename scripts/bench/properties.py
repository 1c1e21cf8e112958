"""What minimising for a property gains: in states, and in the time to an answer."""

import math
import re
import shlex
from pathlib import Path

from . import storm
from .measure import Run, measure, minimise, print_head, print_row, simmin


def properties_of(model: Path) -> list[str]:
    lines = (line.split("//")[0].strip().rstrip(";") for line in model.with_suffix(".props").read_text().splitlines())
    return [line for line in lines if line]


def shown(text: str) -> str:
    return "`" + text.replace("|", "\\|") + "`"


def sizes(models: list[Path], scratch: Path) -> None:
    """Storm is given the same one property, which must be over labels and without rewards."""
    print_head("model", "property", "states", "Storm's bisimulation", "simmin", "smaller", "s", text_columns=2)
    for model in models:
        converted = storm.convert(model, simmin("info", model, "--json").summary()["type"], scratch)
        for text in properties_of(model):
            theirs = int(storm.minimise(converted, "strong", text).output)
            run = minimise(model, scratch, "--property", text)
            summary = run.summary()
            before, after = summary["before"]["states"], summary["after"]["states"]
            ours = f"{after:,}" + ("" if summary["least"] else " (budget spent)")
            print_row(model.stem, shown(text), before, theirs, ours, f"{theirs / after:.1f}x", f"{run.seconds:.2f}")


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
