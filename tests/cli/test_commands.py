"""The command line itself, and the commands beside solve."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import legendre

ROOT = Path(__file__).parents[2]
DECAY = "parameters: {w: 2, end: 1}\ninterval: [0, end]\nA: -w\ninitial: 1\ntimes: 3\n"


def test_version(program):
    assert re.fullmatch(r"starode \d+\.\d+\.\d+\n", program.run("--version").out)


def test_help_has_an_example_that_runs(program):
    example = re.search(r"airy.yaml:\n\n(.*?)\n\n", program.run("--help").out, re.S)[1]
    assert len(program.solve(example).rows) == 401


def test_manuals_name_every_command_and_option(program):
    page = (ROOT / "cli/starode.1").read_text().replace("\\-", "-")
    manual = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    for command in re.findall(r"^  starode ([a-z]+) ", program.run("--help").out, re.M):
        for word in [command, *re.findall(r"^  (--\S+)", program.run(command, "-h").out, re.M)]:
            assert word in page and word in manual


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "command is needed"),
        ("slove p.yaml", "did you mean 'solve'"),
        ("p.yaml", "starode solve p.yaml"),
        ("solve", "needs a FILE"),
        ("solve p.yaml q.yaml", "one FILE"),
        ("solve p.yaml --ouput x.csv", "did you mean '--output'"),
        ("solve p.yaml --rtol", "needs a value"),
        ("solve p.yaml --rtol -1", "--rtol must lie"),
        ("solve p.yaml --threads=two", "must be a number"),
        ("solve p.yaml --set w", "NAME=VALUE"),
        ("solve p.yaml --output x.xlsx", ".csv or .npy"),
        ("solve p.yaml --output absent/x.csv", "absent/x.csv"),
        ("solve p.yaml --output x.csv --stats x.csv", "both name"),
        ("solve p.yaml --plot x.jpg", ".png, .svg or .pdf"),
        ("matrix t", "--size"),
        ("matrix t --size 1e9", "limit"),
        ("matrix omega --size 2", "omega"),
    ],
)
def test_bad_command_line(program, words, cause):
    program.write("p.yaml", DECAY)
    program.run(*words.split()).assert_refused("starode: ", cause)
    assert program.files() == ["p.yaml"]


def test_absent_problem_file(program):
    program.run("solve", "absent.yaml").assert_refused("absent.yaml: ", "No such file")


def test_command_line_tolerance_beats_the_file(program):
    assert program.solve(DECAY + "rtol: 1e-20").status == 3
    assert program.solve(DECAY + "rtol: 1e-20", "--rtol=1e-6").status == 0


def test_gradient(program):
    run = program.solve(DECAY, "--gradient", "w")
    t = run.rows[:, 0]
    assert run.names == ["t", "u1", "du1/dw"]
    np.testing.assert_allclose(run.rows[:, 2], -t * np.exp(-2 * t), 0, 1e-9)
    program.solve(DECAY, "--gradient", "end").assert_refused("p.yaml:2: ", "'end'", "interval")
    program.solve(DECAY, "--gradient", "v").assert_refused("p.yaml:1: ", "no parameter 'v'")


def test_gradient_of_constant_entries_and_complex_columns(program):
    text = "parameters: {a: 0, b: 3}\ninterval: [0, 1]\ntimes: 1\nA: i*a*t\ninitial: b^2"
    run = program.solve(text.replace("b^2", "i*b^2"), "--gradient", "a", "--gradient", "b")
    assert run.names[3:] == ["du1/da.re", "du1/da.im", "du1/db.re", "du1/db.im"]
    np.testing.assert_allclose(run.rows, [[1, 0, 9, -4.5, 0, 0, 6]], 0, 1e-8)


def test_floquet(program):
    # Markus and Yamabe's system has the solutions exp(t/2) (cos t, -sin t), exp(-t) (sin t, cos t).
    text = (ROOT / "tests/cases/markus-yamabe.yaml").read_text()
    program.write("p.yaml", text + "period: 2*pi")
    run = program.run("floquet", "p.yaml", "--plot", "p.svg")
    assert run.names == ["multiplier.re", "multiplier.im", "exponent.re", "exponent.im"]
    wanted = [[np.exp(np.pi), 0, 0.5, 0], [np.exp(-2 * np.pi), 0, -1, 0]]
    np.testing.assert_allclose(run.rows, wanted, 1e-9, 1e-9)
    assert "unit circle" in (program.folder / "p.svg").read_text()


def coefficient_matrix(kernel, size):
    """By Gauss quadrature on the triangle s < t, with s = t x."""
    x, weights = legendre.leggauss(40)
    x, weights, scale = (x + 1) / 2, weights / 2, np.sqrt(2 * np.arange(size) + 1)
    t, s = x[:, None], np.outer(x, x)
    left, right = (legendre.legvander(2 * points - 1, size - 1) * scale for points in (x, s))
    return np.einsum("a,b,ab,ak,abl->kl", weights, weights, t * kernel(t, s), left, right)


@pytest.mark.parametrize(
    ("formula", "kernel"),
    [("-t", lambda t, s: -t + 0 * s), ("exp(i*w*t*s)", lambda t, s: np.exp(2j * t * s))],
)
def test_matrix(program, formula, kernel):
    run = program.run("matrix", formula, "--size", 6, "--set", "w=2", "--plot", "m.svg")
    assert run.status == 0, run.err
    wanted = np.ascontiguousarray(coefficient_matrix(kernel, 6)).view(float)
    np.testing.assert_allclose(np.loadtxt(run.out.splitlines(), delimiter=","), wanted, 0, 1e-10)
    assert "log10 |entry|" in (program.folder / "m.svg").read_text()
