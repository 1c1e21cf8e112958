"""The functions on files: their results, options and failures."""

import contextlib
import doctest
import os
import pickle
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest

import simmin

COIN = """dtmc const double p; const bool again;
module m x : [0..2]; [] x=0 -> p : (x'=1) + 1-p : (x'=2); [] x>0 -> (x'=again ? 0 : x); endmodule
label "won" = x=1;"""


@pytest.fixture
def coin():
    Path("coin.prism").write_text(COIN)
    return Path("coin.prism")


def test_the_manual_shows_what_happens():
    page = Path(__file__).parents[2] / "docs/python.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 15) == (0, True)


def test_keywords_become_options(coin):
    constants = {"p": Fraction(1, 4), "again": False}
    info = simmin.info(coin, constants=constants)
    assert (info.type, info.states, info.labels["won"], info.variables) == ("DTMC", 3, 1, ["x"])
    quotient = simmin.minimise(coin, "out.tra", constants=constants, labels=[], build_all=True, map=None)
    assert (quotient.before.states, quotient.after.states, quotient.built.reductions) == (3, 1, [])
    assert Path("out.tra") in quotient.files
    quotient = simmin.minimise(coin, "out.drn", constants=constants, properties=["P=? [ F x=1 ]", "P=? [ X x=2 ]"])
    assert quotient.properties.count("P=?") == 2


def test_answers_have_bounds_and_a_range_gives_one_for_each_value(coin):
    constants = {"p": 0.25, "again": False, "k": range(2)}
    early, late = simmin.check(coin, 'const int k; P=? [ F<=k "won" ]', constants=constants)
    assert (early.value, early.constants, late.constants) == (0, {"k": 0}, {"k": 1})
    assert late.lower <= 0.25 <= late.upper and late.by == "simmin"
    truth, time = simmin.check(coin, ["P>0.1 [ F x=1 ]", "T=? [ F x=1 ]"], constants={"p": 0.25, "again": False})
    assert (truth.value, time.value, time.fraction) == (True, float("inf"), None)


def test_exact_answers_are_fractions(coin):
    [answer] = simmin.check(coin, 'P=? [ F "won" ]', constants={"p": Fraction(1, 3), "again": False}, exact=True)
    assert answer.fraction == Fraction(1, 3)


def test_a_certificate_is_verified_for_its_own_constants_alone(coin):
    given = {"properties": 'P=? [ F "won" ]', "constants": {"p": Fraction(1, 3), "again": False}}
    simmin.minimise(coin, "out.tra", certificate="out.cert", **given)
    assert simmin.verify(coin, "out.tra", "out.cert", **given)
    given["constants"]["p"] = Fraction(1, 4)
    refuted = simmin.verify(coin, "out.tra", "out.cert", **given)
    assert not refuted and refuted.failure


def test_a_file_may_be_named_like_a_subcommand_or_an_option():
    Path("info").write_text(Path("relay.prism").read_text())
    assert simmin.minimise("info", "-o.tra").files[0] == Path("-o.tra")


def test_a_comparison_is_true_if_it_holds():
    simmin.minimise("relay.tra", "out.tra")
    assert simmin.compare("relay.tra", "out.tra", equivalent=True, actions="ignore")
    refuted = simmin.compare("relay.tra", "courier.prism")
    assert not refuted and refuted.explanation


def test_a_failure_has_its_kind_and_place(coin):
    with pytest.raises(simmin.Error, match="--const") as raised:
        simmin.info(coin)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.kind, error.file, error.line) == ("missing_constant", coin, 2)
    for kind, call in [
        ("unreadable", lambda: simmin.info("missing.tra")),
        ("state_limit", lambda: simmin.info("relay.prism", max_states=3)),
        ("options", lambda: simmin.info("relay.prism", no_such_option=1)),
    ]:
        with pytest.raises(simmin.Error) as raised:
            call()
        assert raised.value.kind == kind
    with pytest.raises(simmin.Error) as raised:
        simmin.minimise("relay.prism", "out.tra", properties="P=? [")
    assert (raised.value.kind, raised.value.file) == ("invalid", None)
    with pytest.raises(TypeError):
        simmin.info(3)


def test_an_interrupt_of_python_alone_ends_the_command():
    os.mkfifo("pipe.prism")
    script = "import simmin; simmin.info('pipe.prism')"
    python = subprocess.Popen(
        [sys.executable, "-c", script],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    # The pipe can be opened once the command reads it, and cannot be written once that has gone.
    pipe = None
    while pipe is None:
        assert python.poll() is None, python.stderr.read()
        with contextlib.suppress(OSError):
            pipe = os.open("pipe.prism", os.O_WRONLY | os.O_NONBLOCK)
        time.sleep(0.05)
    python.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in python.communicate(timeout=120)[1]
    with pytest.raises(BrokenPipeError):
        os.write(pipe, b"dtmc")
    os.close(pipe)
