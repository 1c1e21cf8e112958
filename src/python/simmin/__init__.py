"""Shrinks probabilistic models by simulation, and checks them.

Each function runs the `simmin` command, and returns what it reports. A model is the path of any file that the command
reads, a stormpy model, or `Matrices`. Further keywords are the command's options: `max_states=1000` stands for
`--max-states 1000`, `True` for a switch, and a list for an option that is repeated.
"""

from ._command import Error, executable
from ._functions import check, compare, info, minimise, verify
from ._matrices import Matrices
from ._results import Answer, Built, Comparison, Counts, Info, Quotient, Verification

__all__ = [
    "Answer",
    "Built",
    "Comparison",
    "Counts",
    "Error",
    "Info",
    "Matrices",
    "Quotient",
    "Verification",
    "check",
    "compare",
    "executable",
    "info",
    "minimise",
    "verify",
]
