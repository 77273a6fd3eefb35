"""Past a limit the program refuses, within a 2 GB address space."""

import os
import resource

import pytest

START = "interval: [0, 1]\n"
MARKET = "%%MatrixMarket matrix coordinate real general\n"
LAUGHS = "parameters:\n  l0: &l0 [1, 1]\n" + "".join(
    f"  l{k + 1}: &l{k + 1} [{', '.join([f'*l{k}'] * 9)}]\n" for k in range(12)
)


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (2_000_000 * 1024,) * 2)


def test_it_solves_under_the_cap(program):
    assert len(program.solve(START + "A: -1\ninitial: 1", preexec_fn=cap).rows) == 101


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param("A: " + "[" * 100_000, "nested", id="nesting"),
        pytest.param("A: " + "(" * 100_000 + "t" + ")" * 100_000 + "\ninitial: 1", "nest", id="(("),
        pytest.param(LAUGHS, "aliases", id="aliases"),
        pytest.param("A: 1\ninitial: 1\ntimes: 1e12", "output times", id="times"),
        pytest.param("A: wide.mtx\ninitial: u.mtx\ntimes: 1e6", "output", id="output"),
        pytest.param("A: wide.mtx\ninitial: identity", "state", id="state"),
        pytest.param("equation: lindblad\nH: wide.mtx\ninitial: u.mtx", "state", id="density"),
        pytest.param("A: huge.mtx\ninitial: 1", "rows", id="dimension"),
        pytest.param("A: full.mtx\ninitial: 1", "entries", id="entries"),
        pytest.param("A: claims.mtx\ninitial: 1", "ends after 1", id="claimed entries"),
        pytest.param("A: long.csv\ninitial: 1", "larger than", id="data size"),
        pytest.param("A: pipe.csv\ninitial: 1", "regular file", id="pipe"),
        pytest.param("A: sign(sin(1e12*t))\ninitial: 1", "pieces", id="pieces"),
    ],
)
def test_refusal(program, text, words):
    program.write("wide.mtx", MARKET + "100000 100000 1\n1 1 1\n")
    program.write("u.mtx", MARKET + "100000 1 1\n1 1 1\n")
    program.write("huge.mtx", MARKET + "2000000000 2000000000 1\n1 1 1\n")
    program.write("full.mtx", MARKET + "1000000 1000000 900000000000\n1 1 1\n")
    program.write("claims.mtx", MARKET + "10000 10000 60000000\n1 1 1\n")
    os.mkfifo(program.folder / "pipe.csv")
    with open(program.folder / "long.csv", "wb") as hole:
        hole.truncate(3 << 30)
    program.solve(START + text, preexec_fn=cap).assert_refused("p.yaml:", words)


def test_endless_problem_file(program):
    program.run("solve", "/dev/zero", preexec_fn=cap).assert_refused("/dev/zero:1: ", "32 MiB")
