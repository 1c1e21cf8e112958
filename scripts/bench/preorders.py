"""The whole preorder: against the number of states, on one thread and on all, and beside FlowSim."""

import itertools
import math
import os
from collections.abc import Iterator
from pathlib import Path

from .measure import Run, attempt, print_head, print_row, simmin

# The kinds of FlowSim's models, by their endings, with the type that each has here.
FLOWSIM_KINDS = {".model": ("dtmc", "DTMC"), ".ctmc": ("ctmc", "CTMC"), ".pa": ("pa", "MDP")}
# The variants that its authors compare, by the number that ends each binary's name.
FLOWSIM_VARIANTS = {2: "space-efficient", 18: "time-efficient", 1: "partitioning", 49: "Crafa-Ranzato"}


def count(model: Path, *flags: str) -> tuple[str | Path, ...]:
    return "preorder", model, "--count", "--json", *flags


def sizes(models: list[Path], limit: float, one_thread: bool) -> None:
    """Each relation that a model's type has, the smallest model first. Actions are ignored."""
    print_head(
        "model",
        "relation",
        "states",
        "classes",
        "pairs",
        "s",
        "processor s",
        "MB",
        *["one thread"] * one_thread,
        text_columns=2,
    )
    infos = {model: simmin("info", model, "--json").summary() for model in models}
    for model in sorted(models, key=lambda model: infos[model]["states"]):
        states = infos[model]["states"]
        for relation in ("strong", "weak" if infos[model]["type"].endswith("MC") else "probabilistic"):
            command = os.environ["SIMMIN"], *count(model, "--actions", "ignore", "--relation", relation)
            run = attempt(*command, limit=limit)
            if run is None:
                print_row(model.stem, relation, states, "", "", f"over {limit:g}", *[""] * (2 + one_thread))
                continue
            cost = [f"{run.seconds:.2f}", f"{run.processor:.2f}", round(run.megabytes)]
            if one_thread:
                alone = attempt(*command, "--threads", "1", limit=None)
                if alone is None or alone.output != run.output:
                    raise SystemExit(f"one thread gives another answer on {model.stem}")
                cost.append(f"{alone.seconds / run.seconds:.2f}x")
            print_row(model.stem, relation, states, run.summary()["classes"], run.summary()["pairs"], *cost)


def automaton_rows(rows: list[list[str]]) -> Iterator[str]:
    """FlowSim names a choice by its action, and by an index after a slash if the action has several."""
    for source, own in itertools.groupby(rows, key=lambda row: row[0]):
        for position, (name, steps) in enumerate(itertools.groupby(own, key=lambda row: row[1])):
            yield from (f"{source} {position} {step[2]} {step[3]} a{name.split('/')[0]}" for step in steps)


def convert(example: Path, scratch: Path) -> Path:
    """One of FlowSim's models as a PRISM export. There, each state has one label, which may be several words."""
    kind = FLOWSIM_KINDS[example.suffix][1]
    head, *rows = (line.split() for line in example.read_text().splitlines() if line[:1].isdigit())
    lines = automaton_rows(rows) if kind == "MDP" else map(" ".join, rows)
    tra = scratch / f"{example.stem}.tra"
    tra.write_text("\n".join([f"# Transitions ({kind})", " ".join(head), *lines, ""]))
    numbers: dict[str, int] = {}
    marks = {0: "0"}
    for line in Path(f"{example}.label").read_text().splitlines():
        # Some of its files label one state too many.
        if line[:1].isdigit() and int(line.split()[0]) < int(head[0]):
            state, *words = line.split()
            number = numbers.setdefault(" ".join(words), len(numbers) + 1)
            marks[int(state)] = f"0 {number}" if state == "0" else str(number)
    names = " ".join(['0="init"', *(f'{number}="l{number}"' for number in numbers.values())])
    tra.with_suffix(".lab").write_text("\n".join([names, *(f"{state}: {marks[state]}" for state in sorted(marks)), ""]))
    return tra


def best_flowsim(binary: Path, example: Path, limit: float) -> tuple[Run, str] | None:
    """The quickest variant that lies beside the binary. Each gets only as long as the best before it took."""
    best = None
    for number, name in FLOWSIM_VARIANTS.items():
        variant = binary.resolve().with_name(f"benchone_{number}")
        if not variant.exists():
            raise SystemExit(f"{variant} is missing; build it with `make {variant.name}`")
        arguments = "strong", FLOWSIM_KINDS[example.suffix][0], f"{example}.label", "-1", "1", example
        run = attempt(
            "sh", "-c", f'ulimit -c 0; ulimit -t {math.ceil(limit)}; exec "$0" "$@"', variant, *arguments, limit=None
        )
        if run is not None and run.processor < limit:
            best = run, name
            limit = run.processor
    return best


def flowsim(binary: Path, examples: list[Path], limit: float, scratch: Path) -> None:
    """Strong simulation with actions, which is all that FlowSim has. Processor time, since it has one thread."""
    print_head("model", "states", "classes", "pairs", "s", "MB", "FlowSim: variant", "s", "MB", "faster")
    for example in examples:
        model = convert(example, scratch)
        ours = simmin(*count(model))
        # GNU time counts in hundredths.
        seconds = max(ours.processor, 0.01)
        figures = ours.summary()
        cells = [figures["states"], figures["classes"], figures["pairs"], f"{seconds:.2f}", round(ours.megabytes)]
        best = best_flowsim(binary, example, limit)
        if best is None:
            print_row(example.stem, *cells, "none finished", f"over {limit:g}", "", "")
            continue
        theirs, variant = best
        if int(theirs.output.split()[6]) != figures["pairs"]:
            raise SystemExit(f"FlowSim has {theirs.output.split()[6]} pairs on {example.stem}, not {figures['pairs']}")
        lead = f"{theirs.processor / seconds:,.0f}x"
        print_row(example.stem, *cells, variant, f"{theirs.processor:.2f}", round(theirs.megabytes), lead)
