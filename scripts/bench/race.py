"""simmin's whole process (read, minimise, write) against Storm's read and minimise, for labels only."""

from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from . import storm
from .measure import Run, median, minimise, print_head, print_row, simmin


@dataclass(frozen=True)
class Result:
    model: str
    ours: Run
    theirs: Run

    @property
    def speed(self) -> float:
        return self.theirs.seconds / self.ours.seconds

    @property
    def memory(self) -> float:
        return self.ours.megabytes / self.theirs.megabytes


def run(models: list[Path], relations: list[str], rounds: int, plot: Path | None, scratch: Path) -> None:
    results: dict[str, list[Result]] = {relation: [] for relation in relations}
    for model in models:
        kind = simmin("info", model, "--json").summary()["type"]
        converted = storm.convert(model, kind, scratch)
        for relation in (relation for relation in relations if relation != "weak" or kind != "MDP"):
            flags = "--relation", relation, "--no-rewards"
            turns = [(minimise(model, scratch, *flags), storm.minimise(converted, relation)) for _ in range(rounds)]
            results[relation].append(Result(model.stem, *map(median, zip(*turns, strict=True))))
    results = {relation: rows for relation, rows in results.items() if rows}
    for relation, rows in results.items():
        print_table(relation, rows)
    if plot:
        draw(results, plot)


def print_table(relation: str, rows: list[Result]) -> None:
    print_head(relation, "states", "after", "s", "MB", "Storm: after", "s", "MB", "faster", "memory")
    for row in rows:
        before, after = (row.ours.summary()[key]["states"] for key in ("before", "after"))
        ours, theirs = ((f"{side.seconds:.2f}", round(side.megabytes)) for side in (row.ours, row.theirs))
        ratios = f"{row.speed:.1f}x", f"{row.memory:.2f}"
        print_row(row.model, before, after, *ours, int(row.theirs.output), *theirs, *ratios)
    speed, memory = geometric_mean(row.speed for row in rows), geometric_mean(row.memory for row in rows)
    print_row("geometric mean", *[""] * 7, f"**{speed:.1f}x**", f"**{memory:.2f}**")


def draw(results: dict[str, list[Result]], path: Path) -> None:
    from matplotlib import pyplot

    pyplot.rcParams["svg.fonttype"] = "none"
    names = list(dict.fromkeys(row.model for rows in results.values() for row in rows))
    figure, axes = pyplot.subplots(figsize=(7, 1.2 + 0.2 * len(names) * len(results)), layout="constrained")
    height = 0.8 / len(results)
    for index, (relation, rows) in enumerate(results.items()):
        places = [names.index(row.model) + (index + 0.5) * height - 0.4 for row in rows]
        bars = axes.barh(places, [row.speed for row in rows], height, label=relation)
        axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=8)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_yticks(range(len(names)), names)
    axes.set_xlabel("times faster than Storm's bisimulation (the line is Storm)")
    axes.invert_yaxis()
    axes.legend()
    figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None)
