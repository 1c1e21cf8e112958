"""Storm on a source. As a program, it prints the number of states or a property's value, and then the time."""

import sys
import time
from dataclasses import replace

from .instances import Instance
from .measure import Run, attempt

ENGINES = "sparse", "hybrid", "dd"
PYTHON_START = 1.0


def run(instance: Instance, *engine_and_property: str, limit: float | None = None) -> Run | None:
    """Its time leaves out Python's start."""
    command = sys.executable, "-m", __name__, str(instance.source), instance.constants, *engine_and_property
    done = attempt(*command, limit=limit and limit + PYTHON_START)
    if done is None:
        return None
    output, seconds = done.output.split()[-2:]
    return replace(done, output=output, seconds=float(seconds))


def main(source: str, constants: str, engine: str = "sparse", text: str = "") -> None:
    import stormpy

    start = time.perf_counter()
    if source.endswith(".jani"):
        program = stormpy.parse_jani_model(source)[0]
    else:
        program = stormpy.parse_prism_program(source, prism_compatibility=True).substitute_formulas()
    if constants:
        program = stormpy.instantiate_constants(program, constants)[0]
    if not text:
        # Without this, Storm builds the states that a Markov automaton never waits for.
        options = stormpy.BuilderOptions(build_full=True)
        options.set_apply_maximal_progress_assumption(True)
        print(stormpy.build_model(program, options=options).nr_states, time.perf_counter() - start)
        return
    properties = stormpy.parse_properties(text, program)
    model = (stormpy.build_model if engine == "sparse" else stormpy.build_symbolic_model)(program, properties)
    chosen = getattr(stormpy.Engine, engine.upper())
    result = stormpy.model_checking(model, properties[0], only_initial_states=True, engine=chosen)
    least = stormpy.filter_initial_states(result, model).get_min()
    print(float(least), time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
