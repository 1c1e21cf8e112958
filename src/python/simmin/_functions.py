"""One function for each subcommand."""

import os
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ._command import Constants, StrPath, operand, run
from ._matrices import Matrices, read_umb, write_umb
from ._results import Answer, Built, Comparison, Counts, Info, Quotient, Verification, filled

Model = StrPath | Matrices | Any
"""A path, `Matrices`, or a sparse model of stormpy."""

Properties = str | Iterable[object]
"""One text, or several texts or properties of stormpy."""

NO = 1
STOPPED = 3


def is_from_storm(value: object) -> bool:
    return type(value).__module__.partition(".")[0] == "stormpy"


def as_file(model: Model, folder: str, name: str = "model") -> str:
    if isinstance(model, str | os.PathLike):
        return operand(model)
    path = os.path.join(folder, f"{name}.umb")
    if isinstance(model, Matrices):
        write_umb(model, path)
    elif is_from_storm(model):
        import stormpy

        stormpy.io.export_to_umb(model, path)
    else:
        raise TypeError(f"a model is a path, Matrices or a sparse model of stormpy, not {type(model).__name__}")
    return path


def preserving(properties: Properties, constants: Constants | None, options: dict[str, object]) -> dict[str, object]:
    each = [properties] if isinstance(properties, str) or is_from_storm(properties) else properties
    texts = [str(own.get_raw_formula() if hasattr(own, "get_raw_formula") else own) for own in each]
    return {"property": texts, "const": constants, **options}


def read_with_storm(path: Path, model_type: str) -> object:
    import stormpy

    build = stormpy.build_model_from_drn
    return (build[stormpy.Interval] if model_type in ("IDTMC", "IMDP") else build)(str(path))


def minimise(
    model: Model,
    output: StrPath | None = None,
    *,
    properties: Properties = (),
    constants: Constants | None = None,
    **options: object,
) -> Quotient:
    """Writes the quotient to `output`. Without one, the result holds it as `model`."""
    if options.get("each"):
        raise ValueError("minimise makes one quotient; for each property, call it with only=NAME")
    with TemporaryDirectory(prefix="simmin-") as folder:
        own_output = Path(folder, "quotient.drn" if is_from_storm(model) else "quotient.umb")
        words = [as_file(model, folder), operand(own_output if output is None else output)]
        printed = run(words, preserving(properties, constants, options))
        files = [Path(file) for file in printed["files"]]
        held = None
        if output is None:
            held = read_with_storm(own_output, printed["type"]) if is_from_storm(model) else read_umb(own_output)
        return filled(
            Quotient,
            printed,
            before=printed["before"] and filled(Counts, printed["before"]),
            built=printed["built"] and filled(Built, printed["built"]),
            after=filled(Counts, printed["after"]),
            properties="".join(file.read_text(encoding="utf-8") for file in files if file.suffix == ".props"),
            files=[] if output is None else files,
            next_command="" if output is None else printed["next_command"],
            model=held,
        )


def number(printed: object) -> object:
    """JSON has no infinite numbers, so the command prints them as text."""
    if isinstance(printed, list):
        return tuple(map(number, printed))
    if printed == "undecided":
        return None
    return printed if printed is None or isinstance(printed, bool) else float(str(printed))


def check(
    model: Model, properties: Properties = (), *, constants: Constants | None = None, **options: object
) -> list[Answer]:
    """An answer for each property, and for each value of a constant that is given as a `range`."""
    with TemporaryDirectory(prefix="simmin-") as folder:
        printed = run(["check", as_file(model, folder)], preserving(properties, constants, options), (0, STOPPED))
    return [
        filled(
            Answer,
            own,
            fraction=fraction(own.get("fraction")),
            **{name: number(own[name]) for name in ("value", "lower", "upper")},
        )
        for own in printed
    ]


def fraction(printed: str | list[str] | None) -> object:
    if isinstance(printed, list):
        return tuple(map(fraction, printed))
    if printed is None or "inf" in printed.lower():
        return None
    # `int` refuses a text of more than a few thousand digits, and `Decimal` does not.
    parts = [int(Decimal(part)) for part in printed.split("/")]
    return Fraction(*parts)


def info(model: Model, *, constants: Constants | None = None, **options: object) -> Info:
    """Reads or builds the whole model, and so validates it."""
    with TemporaryDirectory(prefix="simmin-") as folder:
        printed = run(["info", as_file(model, folder)], {"const": constants, **options})
    sizes = {key: {own["name"]: own["states"] for own in printed.get(key, [])} for key in ("labels", "players")}
    return filled(Info, printed, **sizes)


def compare(
    implementation: Model, specification: Model, *, constants: Constants | None = None, **options: object
) -> Comparison:
    """Whether the specification simulates the implementation; with `equivalent=True`, whether each does the other."""
    with TemporaryDirectory(prefix="simmin-") as folder:
        files = as_file(implementation, folder, "implementation"), as_file(specification, folder, "specification")
        return filled(Comparison, run(["compare", *files], {"const": constants, **options}, (0, NO)))


def verify(
    model: Model,
    quotient: StrPath,
    certificate: StrPath,
    *,
    properties: Properties = (),
    constants: Constants | None = None,
    **options: object,
) -> Verification:
    """Checks what `minimise(..., certificate=...)` has written. Give the same properties and constants."""
    with TemporaryDirectory(prefix="simmin-") as folder:
        words = ["verify", as_file(model, folder), operand(quotient)]
        options = preserving(properties, constants, {"certificate": certificate, **options})
        return filled(Verification, run(words, options, (0, NO)))
