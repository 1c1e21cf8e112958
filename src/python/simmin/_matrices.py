"""Models as SciPy matrices. They travel as the arrays of a `.umb` file, which the command validates."""

import io
import json
import tarfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Array = Any
"""Whatever NumPy takes for a vector."""

# For each type, the time and the number of players that stand for it.
TYPES = {
    "dtmc": ("discrete", 0),
    "ctmc": ("stochastic", 0),
    "mdp": ("discrete", 1),
    "ma": ("urgent-stochastic", 1),
}
DOUBLE = {"type": "double", "size": 64}


@dataclass(frozen=True, eq=False)
class Matrices:
    """A model in memory. A set of states is given by their numbers or as a mask, and comes back as numbers."""

    type: str
    """`dtmc`, `ctmc`, `mdp` or `ma`."""
    transitions: Any
    """A sparse or dense matrix of probabilities or rates, with a row for each choice and a column for each state."""
    choice_starts: Array = None
    """In an MDP or Markov automaton: the first row of each state, and then the number of rows."""
    initial: Array = (0,)
    labels: Mapping[str, Array] = field(default_factory=dict)
    state_rewards: Mapping[str, Array] = field(default_factory=dict)
    choice_rewards: Mapping[str, Array] = field(default_factory=dict)
    """One for each row. In a chain it is earned by each step from that state."""
    markovian: Array = ()
    """The states of a Markov automaton whose one row has rates."""


def row_owners(starts: Array) -> Array:
    """For each item, the number of the group that it is in."""
    import numpy as np

    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def write_umb(model: Matrices, path: str) -> None:
    import numpy as np
    from scipy import sparse

    if model.type.lower() not in TYPES:
        raise ValueError(f"the type of Matrices is one of {', '.join(TYPES)}, not {model.type}")
    time, players = TYPES[model.type.lower()]
    matrix = sparse.csr_matrix(model.transitions, dtype="<f8", copy=True)
    matrix.eliminate_zeros()
    choices, states = matrix.shape
    starts = np.arange(states + 1) if model.choice_starts is None else np.asarray(model.choice_starts)
    if starts.shape != (states + 1,) or starts[-1] != choices or not (players or (np.diff(starts) == 1).all()):
        raise ValueError(f"choice_starts must split {choices} rows among {states} states, one each in a chain")

    def mask(chosen: Array) -> Array:
        chosen = np.asarray(sorted(chosen) if isinstance(chosen, set | frozenset) else chosen)
        marked = np.zeros(states, bool)
        marked[chosen if chosen.size else []] = True
        return marked

    def bits(chosen: Array) -> Array:
        return np.packbits(np.pad(mask(chosen), (0, -states % 64)), bitorder="little")

    system = {"time": time, "#players": players, "#states": states, "#choices": choices, "#branches": matrix.nnz}
    system |= {"#initial-states": int(mask(model.initial).sum()), "branch-probability-type": DOUBLE}
    system |= {"#choice-actions": 0, "#branch-actions": 0, "#observations": 0}
    arrays = {
        "state-is-initial": bits(model.initial),
        "choice-to-branches": matrix.indptr.astype("<u8"),
        "branch-to-target": matrix.indices.astype("<u8"),
        "branch-to-probability": matrix.data,
    }
    if players:
        arrays["state-to-choices"] = starts.astype("<u8")
        if time != "discrete":
            arrays["state-is-markovian"] = bits(model.markovian)
    if time != "discrete":
        sources = row_owners(starts)[row_owners(matrix.indptr)]
        has_rates = mask(model.markovian) if players else np.ones(states, bool)
        exit_rates = np.bincount(sources, matrix.data, states) * has_rates
        matrix.data /= np.where(has_rates, exit_rates, 1)[sources]
        system["exit-rate-type"] = DOUBLE
        arrays["state-to-exit-rate"] = exit_rates.astype("<f8")

    annotations: dict[str, dict[str, Any]] = {"aps": {}, "rewards": {}}
    for number, (name, chosen) in enumerate(model.labels.items()):
        annotations["aps"][str(number)] = {"alias": name, "applies-to": ["states"], "type": {"type": "bool", "size": 1}}
        arrays[f"annotations/aps/{number}/states/values"] = bits(chosen)
    for number, name in enumerate({**model.state_rewards, **model.choice_rewards}):
        entities = []
        for entity, rewards, count in (
            ("states", model.state_rewards, states),
            ("choices", model.choice_rewards, choices),
        ):
            if name in rewards:
                entities.append(entity)
                values = np.asarray(rewards[name], "<f8")
                if values.shape != (count,):
                    raise ValueError(f"the reward {name} needs a value for each of the {count} {entity}")
                arrays[f"annotations/rewards/{number}/{entity}/values"] = values
        annotations["rewards"][str(number)] = {"alias": name, "applies-to": entities, "type": DOUBLE}

    index = {"format-version": 1, "format-revision": 0, "transition-system": system, "annotations": annotations}
    with tarfile.open(path, "w", format=tarfile.USTAR_FORMAT) as archive:

        def add(name: str, content: bytes) -> None:
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))

        add("index.json", json.dumps(index).encode())
        for name, array in arrays.items():
            add(f"{name}.bin", array.tobytes())


def read_umb(path: Path) -> Matrices:
    """It reads what the command writes, and no other tool's files."""
    import numpy as np
    from scipy import sparse

    with tarfile.open(path) as archive:
        files = {entry.name: file.read() for entry in archive if (file := archive.extractfile(entry))}
    index = json.loads(files["index.json"])
    system, annotations = index["transition-system"], index.get("annotations", {})
    states, choices = system["#states"], system["#choices"]
    named = [name for name, own in TYPES.items() if own == (system["time"], system["#players"])]
    if not named or system.get("branch-probability-type", {}).get("type") != "double":
        raise ValueError(f"Matrices hold a {', '.join(TYPES)} in floating point; name an output file for this model")

    def array(name: str, dtype: str) -> Array:
        return np.frombuffer(files[f"{name}.bin"], dtype).copy()

    def members(name: str) -> Array:
        return np.flatnonzero(np.unpackbits(array(name, "u1"), bitorder="little"))

    starts = array("state-to-choices", "<i8") if system["#players"] else np.arange(states + 1)
    rows, values = array("choice-to-branches", "<i8"), array("branch-to-probability", "<f8")
    markovian = members("state-is-markovian") if named == ["ma"] else np.zeros(0, int)
    if system["time"] != "discrete":
        has_rates = np.isin(np.arange(states), markovian) | (named == ["ctmc"])
        values *= np.where(has_rates, array("state-to-exit-rate", "<f8"), 1)[row_owners(starts)[row_owners(rows)]]
    state_rewards, choice_rewards = {}, {}
    # The second group has the structures that the first holds in a form that suits other tools.
    for group in "rewards", "simmin_rewards":
        for number, own in annotations.get(group, {}).items():
            name = own.get("alias") or number
            for entity in own["applies-to"]:
                rewards = array(f"annotations/{group}/{number}/{entity}/values", "<f8")
                if entity == "states":
                    state_rewards[name] = rewards
                elif entity == "choices":
                    choice_rewards[name] = rewards
                else:
                    # All branches of a choice have the same.
                    choice_rewards[name] = np.zeros(choices)
                    choice_rewards[name][row_owners(rows)] = rewards
    labels = annotations.get("aps", {}).items()
    return Matrices(
        named[0],
        sparse.csr_array((values, array("branch-to-target", "<i8"), rows), (choices, states)),
        starts if system["#players"] else None,
        members("state-is-initial"),
        {own["alias"]: members(f"annotations/aps/{number}/states/values") for number, own in labels},
        state_rewards,
        choice_rewards,
        markovian,
    )
