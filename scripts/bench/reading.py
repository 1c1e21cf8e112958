"""Reading one model as text and as an archive."""

from pathlib import Path
from statistics import geometric_mean

from .measure import median, print_head, print_row, simmin


def run(models: list[Path], rounds: int, scratch: Path) -> None:
    """`simmin info` reads and validates a model, and does little else."""
    print_head("model", ".tra, s", ".drn, s", ".umb, s", "against .tra", "against .drn")
    copies, ratios = [scratch / "copy.drn", scratch / "copy.umb"], []
    for model in models:
        for copy in copies:
            simmin("convert", model, copy, "--force")
        turns = [[simmin("info", path) for path in (model, *copies)] for _ in range(rounds)]
        *texts, archive = seconds = [median(runs).seconds for runs in zip(*turns, strict=True)]
        ratios.append([text / archive for text in texts])
        print_row(model.stem, *(f"{time:.3f}" for time in seconds), *(f"{ratio:.1f}x" for ratio in ratios[-1]))
    print_row("geometric mean", *[""] * 3, *(f"**{geometric_mean(side):.1f}x**" for side in zip(*ratios, strict=True)))
