"""Finds the command, runs it, and turns its failures into exceptions."""

import json
import os
import shutil
import subprocess
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from importlib import metadata
from pathlib import Path
from typing import Any

StrPath = str | os.PathLike[str]
Constants = Mapping[str, bool | int | float | Fraction | range | str]

# How many seconds the command gets to remove its unfinished files.
GRACE = 5
INTERRUPTED = 130


class Error(Exception):
    """simmin refused its input, or could not finish. `file`, `line` and `column` are `None` where none is at fault."""

    def __init__(
        self,
        message: str,
        kind: str = "other",
        file: Path | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(message)
        self.kind = kind
        self.file = file
        self.line = line
        self.column = column


def executable() -> Path:
    """The command: the one that the variable SIMMIN names, or that came with this module, or that is on the PATH."""
    if named := os.environ.get("SIMMIN"):
        return Path(named)
    try:
        installed = metadata.files("simmin") or []
    except metadata.PackageNotFoundError:
        installed = []
    # `pip install --target` records a place other than the one that it uses.
    beside = Path(__file__).parent.parent / "bin"
    for file in installed:
        if file.name in ("simmin", "simmin.exe"):
            for path in (Path(str(file.locate())), beside / file.name):
                if path.is_file():
                    return path.resolve()
    if found := shutil.which("simmin"):
        return Path(found)
    raise Error("the simmin command was not found; install the wheel, or name the command in the variable SIMMIN")


def word(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, range):
        return f"{value.start}:{value.step}:{value.stop - 1}"
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def operand(path: StrPath) -> str:
    """A path that cannot pass for an option or a subcommand."""
    return os.path.join(os.curdir, path)


def flags(options: Mapping[str, object]) -> Iterator[str]:
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            yield flag
        elif isinstance(value, Mapping):
            yield from (f"{flag}={key}={word(item)}" for key, item in value.items())
        elif isinstance(value, Iterable) and not isinstance(value, str):
            items = [f"{flag}={word(item)}" for item in value]
            # For these two, naming none is not the default.
            yield from items or [f"{flag}="] * (name in ("labels", "rewards"))
        elif value is not None and value is not False:
            yield f"{flag}={word(value)}"


def failure(complaint: str, code: int) -> Error:
    try:
        fields = json.loads(complaint.splitlines()[-1])
        file = fields["file"] and Path(fields["file"])
        return Error(fields["message"], fields["kind"], file, fields["line"], fields["column"])
    except (ValueError, LookupError, TypeError):
        message = complaint.split("\n\nUsage:")[0].strip().removeprefix("error: ")
        return Error(message or f"simmin ended with the code {code}", "options" if "--help" in complaint else "other")


def run(words: Iterable[str], options: Mapping[str, object], codes: Collection[int] = (0,)) -> Any:  # noqa: ANN401
    """What the command prints with `--json`. `codes` are the exit codes that mean no failure."""
    command = [str(executable()), *words, *flags({**options, "json": True})]
    environment = {**os.environ, "SIMMIN_ERRORS": "json"}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, env=environment, encoding="utf-8", errors="replace"
    ) as process:
        try:
            output, complaint = process.communicate()
        except BaseException:
            # A notebook interrupts Python alone.
            process.terminate()
            try:
                with suppress(subprocess.TimeoutExpired):
                    process.communicate(timeout=GRACE)
            finally:
                process.kill()
            raise
    if process.returncode == INTERRUPTED:
        raise KeyboardInterrupt
    if process.returncode not in codes:
        raise failure(complaint, process.returncode)
    return json.loads(output)
