"""Lists of sources with constants and properties."""

import tomllib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Instance:
    name: str
    source: Path
    constants: str
    properties: list[str]
    states: int | None
    labels: list[str]

    def constants_as(self, flag: str) -> list[str]:
        return [flag, self.constants] if self.constants else []


def load(listing: Path, root: Path, names: list[str]) -> list[Instance]:
    """Sources are named relative to `root`. With no names, all instances."""
    tables = tomllib.loads(listing.read_text())
    if unknown := set(names) - set(tables):
        raise SystemExit(f"{listing} lacks {', '.join(sorted(unknown))}")
    return [
        Instance(
            name,
            root / table["source"],
            table.get("constants", ""),
            table.get("properties", []),
            table.get("states"),
            table.get("labels", []),
        )
        for name, table in tables.items()
        if name in names or not names
    ]
