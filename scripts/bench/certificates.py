"""What a certificate costs to make and to check."""

from pathlib import Path
from statistics import geometric_mean

from .instances import Instance
from .measure import minimise, print_head, print_row, simmin


def run(instances: list[Instance], scratch: Path) -> None:
    """Each instance once with its labels and all its rewards, and once with all its properties together."""
    titles = "plain: s", "MB", "certify: s", "MB", "verify: s", "MB", "certificate: kB"
    print_head("model", "for", "states", "left", *titles, text_columns=2)
    certificate = scratch / "out.cert"
    ratios = []
    for instance in instances:
        labels = [word for label in instance.labels for word in ("--label", label)]
        properties = [word for text in instance.properties for word in ("--property", text)]
        for purpose, asked in (("labels", labels), ("properties", properties)):
            flags = [*instance.constants_as("--const"), *asked]
            plain = minimise(instance.source, scratch, *flags, "--build-all")
            certified = minimise(instance.source, scratch, *flags, "--certificate", certificate)
            verified = simmin("verify", instance.source, scratch / "out.tra", *flags, "--certificate", certificate)
            ratios.append([certified.seconds / plain.seconds, verified.seconds / plain.seconds])
            sizes = (certified.summary()[side]["states"] for side in ("before", "after"))
            runs = plain, certified, verified
            costs = (cell for side in runs for cell in (f"{side.seconds:.2f}", round(side.megabytes)))
            print_row(instance.name, purpose, *sizes, *costs, -(-certificate.stat().st_size // 1000))
    means = (cell for column in zip(*ratios, strict=True) for cell in (f"**{geometric_mean(column):.1f}x**", ""))
    print_row("geometric mean", *[""] * 5, *means, "")
