"""Runs and times whole processes, and prints tables."""

import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Run:
    output: str
    seconds: float
    megabytes: float
    # User and system time, of all threads.
    processor: float = 0.0

    def summary(self) -> dict[str, Any]:
        """What the process printed, as JSON."""
        return dict(json.loads(self.output))

    def answers(self) -> list[dict[str, Any]]:
        """What `simmin check` printed."""
        return list(json.loads(self.output))


def launch(command: Sequence[str | Path]) -> Run | str:
    """The run, or why it failed. GNU time stands between, or the peak memory would start at this process's."""
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M %U %S", "-o", peak.name, *command], capture_output=True, text=True
        )
        seconds = time.perf_counter() - start
        if done.returncode:
            return f"{command[0]} failed: {(done.stderr or done.stdout)[-500:]}"
        kilobytes, user, system = map(float, peak.read().split())
        return Run(done.stdout, seconds, kilobytes / 1024, user + system)


def measure(*command: str | Path) -> Run:
    done = launch(command)
    if isinstance(done, str):
        raise SystemExit(done)
    return done


def attempt(*command: str | Path, limit: float | None) -> Run | None:
    """Nothing if the command fails, or takes more than `limit` seconds."""
    done = launch(("timeout", "--signal=KILL", str(limit), *command) if limit else command)
    return None if isinstance(done, str) else done


def simmin(*arguments: str | Path) -> Run:
    return measure(os.environ["SIMMIN"], *arguments)


def minimise(model: Path, scratch: Path, *flags: str | Path) -> Run:
    return simmin(model, scratch / "out.tra", "--force", "--json", *flags)


def median(runs: Sequence[Run]) -> Run:
    seconds = statistics.median(run.seconds for run in runs)
    return replace(runs[0], seconds=seconds, megabytes=max(run.megabytes for run in runs))


def shown(text: str) -> str:
    return "`" + text.replace("|", "\\|") + "`"


def print_row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells), "|", flush=True)


def print_head(*titles: str, text_columns: int = 1) -> None:
    print()
    print_row(*titles)
    print_row(*["---"] * text_columns, *["---:"] * (len(titles) - text_columns))
