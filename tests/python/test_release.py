"""What scripts/release has written to the folder SIMMIN_DIST, used away from the checkout."""

import os
import subprocess
import sys
import tarfile
import venv
from pathlib import Path

import pytest

DIST = os.environ.get("SIMMIN_DIST")
pytestmark = pytest.mark.skipif(not DIST, reason="needs the output of scripts/release, which .ci/run builds")


def run(*command):
    """With nothing in the environment that could lead to another copy of simmin."""
    return subprocess.run(command, env={"PATH": os.defpath}, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_wheel_works_with_no_other_package():
    [wheel] = Path(DIST).glob("*.whl")
    venv.create("fresh", symlinks=True)
    python = Path("fresh/bin/python").absolute()
    run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-index", wheel)
    assert "(LP solvers: exact)" in run("fresh/bin/simmin", "--version")
    script = "import simmin; print(simmin.executable(), simmin.minimise('relay.prism', 'out.tra').after.states)"
    command, states = run(python, "-c", script).split()
    assert (Path(command), states) == (Path("fresh/bin/simmin").resolve(), Path("out.tra").read_text().split()[0])
    assert list(Path("fresh").glob("lib/*/site-packages/simmin/py.typed"))


def test_the_archive_has_the_command_its_manual_and_completions():
    [archive] = Path(DIST).glob("*.tar.gz")
    with tarfile.open(archive) as packed:
        top = Path(packed.getnames()[0])
    run("tar", "-xzf", archive)
    assert "MDP" in run(top / "bin/simmin", "info", "relay.prism")
    for name in "man/man1/simmin.1", "bash-completion/completions/simmin", "zsh/site-functions/_simmin":
        assert "preorder" in (top / "share" / name).read_text()
