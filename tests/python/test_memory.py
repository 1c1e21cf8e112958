"""Models of stormpy and SciPy, there and back."""

from pathlib import Path

import numpy as np
import pytest
import stormpy
from scipy import sparse

import simmin

AUTOMATON = """ma module m x : [0..4];
[a] x=0 -> (x'=1); [b] x=0 -> 0.5 : (x'=2) + 0.5 : (x'=3); <> x=1 -> 3 : (x'=4);
<> x=2 | x=3 -> 1/3 : (x'=4); <> x=4 -> 1 : true;
endmodule label "end" = x=4; rewards "r" [a] true : 7; x>0 : 1; endrewards"""
CHAIN = """{} module m x : [0..4];
[go] x=0 -> 1/3 : (x'=1) + 1/3 : (x'=2) + 1/3 : (x'=3); [] x>0 & x<4 -> {} : (x'=4); [] x=4 -> true;
endmodule label "end" = x=4; rewards "r" [go] true : 7; x>0 : 2; endrewards"""
CASES = [
    (CHAIN.format("dtmc", 1), 'R{"r"}=? [ F "end" ]'),
    (CHAIN.format("dtmc", 1), 'R{"r"}=? [ C<=2 ]'),
    (CHAIN.format("ctmc", 5), 'R{"r"}=? [ C<=2 ]'),
    (CHAIN.format("ctmc", 5), 'P=? [ F<=1 "end" ]'),
    (CHAIN.format("mdp", 1), 'R{"r"}max=? [ C<=2 ]'),
    (AUTOMATON, 'R{"r"}max=? [ F "end" ]'),
    (AUTOMATON, 'Pmin=? [ F<=1 "end" ]'),
]


def value(model, text):
    return float(stormpy.model_checking(model, stormpy.parse_properties(text)[0])[model.initial_states[0]])


def built(source):
    Path("in.prism").write_text(source)
    return stormpy.build_model(stormpy.parse_prism_program("in.prism", prism_compatibility=True))


@pytest.mark.parametrize(("source", "text"), CASES)
def test_a_model_of_storm_comes_back_smaller_with_its_value(source, text):
    model = built(source)
    quotient = simmin.minimise(model, properties=stormpy.parse_properties(text))
    assert quotient.model.nr_states == quotient.after.states < model.nr_states
    assert value(quotient.model, quotient.properties) == pytest.approx(value(model, text), rel=1e-5)
    assert (quotient.files, quotient.next_command) == ([], "")


@pytest.mark.parametrize(("source", "text"), CASES)
def test_matrices_keep_the_value_when_they_are_read_and_when_they_are_written(source, text):
    model = built(source)
    matrices = simmin.minimise("in.prism", relation="bisimulation").model
    quotient = simmin.minimise(matrices, "out.drn", properties=text)
    found = value(stormpy.build_model_from_drn("out.drn"), quotient.properties)
    assert found == pytest.approx(value(model, text), rel=1e-5)


def test_sets_of_states_are_numbers_or_masks_and_rates_stay_rates():
    rates = sparse.coo_matrix(([2.0, 6.0], ([0, 0], [1, 2])), shape=(3, 3))
    for chosen in [1, 2], {2, 1}, np.array([False, True, True]):
        model = simmin.Matrices("ctmc", rates, labels={"end": chosen, "never": []}, state_rewards={"r": [3, 0, 0]})
        small = simmin.minimise(model).model
        assert small.transitions.toarray()[0].tolist() == [0, 8]
        assert (small.labels["end"].tolist(), small.state_rewards["r"].tolist()) == ([1], [3, 0])
    assert rates.data.tolist() == [2, 6]


def test_matrices_that_do_not_fit_are_refused():
    for model in [
        simmin.Matrices("pomdp", np.eye(2)),
        simmin.Matrices("dtmc", np.ones((2, 1))),
        simmin.Matrices("mdp", np.ones((2, 1)), choice_starts=[0, 1]),
        simmin.Matrices("dtmc", np.eye(2), state_rewards={"r": [1]}),
    ]:
        with pytest.raises(ValueError):
            simmin.info(model)
    with pytest.raises(simmin.Error, match="sum"):
        simmin.info(simmin.Matrices("dtmc", np.ones((2, 2))))
