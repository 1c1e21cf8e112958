"""Storm's side of a comparison. As a program, it minimises one model and prints the size and the time."""

import re
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from .measure import Run, measure


def rows(path: Path) -> Iterator[list[str]]:
    with path.open() as file:
        yield from (fields for line in file if (fields := line.split()) and not line.startswith("#"))


def convert(model: Path, kind: str, scratch: Path) -> Path:
    """The model in Storm's own explicit dialect, with its labels and without actions or rewards."""
    converted = scratch / "storm.tra"
    transitions = rows(model)
    width = len(next(transitions)) + 1
    with converted.open("w") as out:
        out.write(f"{kind.lower()}\n")
        out.writelines(" ".join(fields[:width]) + "\n" for fields in transitions)
    marks = rows(model.with_suffix(".lab"))
    names = dict(re.findall(r'(\d+)="([^"]+)"', " ".join(next(marks))))
    with converted.with_suffix(".lab").open("w") as out:
        out.write(f"#DECLARATION\n{' '.join(names.values())}\n#END\n")
        out.writelines(" ".join([state.rstrip(":"), *(names[key] for key in keys)]) + "\n" for state, *keys in marks)
    return converted


def minimise(converted: Path, relation: str, *properties: str) -> Run:
    """Its output is the quotient's number of states. Its time leaves out Python's start."""
    run = measure(sys.executable, "-m", __name__, converted, relation, *properties)
    states, seconds = run.output.split()[-2:]
    return replace(run, output=states, seconds=float(seconds))


def main(tra: str, relation: str, *properties: str) -> None:
    import stormpy
    from stormpy.developer import BisimulationType
    from stormpy.transformations import perform_bisimulation

    start = time.perf_counter()
    model = stormpy.build_model_from_explicit(tra, str(Path(tra).with_suffix(".lab")))
    operator = "Pmax" if model.is_nondeterministic_model else "P"
    texts = properties or [f'{operator}=? [ F "{label}" ]' for label in set(model.labeling.get_labels()) - {"init"}]
    kind = BisimulationType.WEAK if relation == "weak" else BisimulationType.STRONG
    quotient = perform_bisimulation(model, [stormpy.parse_property(text) for text in texts], bisimulation_type=kind)
    print(quotient.nr_states, time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
