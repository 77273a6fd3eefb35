"""starode sweep: members, averages, failures and pictures."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import jv, mathieu_a, mathieu_b

EXAMPLES = Path(__file__).parents[2] / "examples"
DECAY = "parameters: {k: 1, w: 0}\ninterval: [0, 1]\nA: i*w - k\ninitial: 1\ntimes: 3\n"
POLE = "parameters: {c: 2, d: 1}\ninterval: [0, 1]\nA: 1/(t - c)/d\ninitial: 1\ntimes: 1\n"


def sweep(program, problem, *words):
    program.write("p.yaml", problem)
    return program.run("sweep", "p.yaml", *words)


def stats(program):
    return json.loads((program.folder / "s.json").read_text())


def test_a_grid_runs_its_last_parameter_fastest(program):
    run = sweep(program, DECAY, "--vary", "k=0:1:11", "--vary", "w=0:pi:2", "--stats", "s.json")
    # The first member is real, and the columns are those of the complex ones.
    assert run.names == ["k", "w", "t", "u1.re", "u1.im"]
    k, w, t, real, imaginary = run.rows.T
    assert list(k[::6]) == [n / 10 for n in range(11)] and list(w[:6]) == [0] * 3 + [np.pi] * 3
    assert np.allclose(real + 1j * imaginary, np.exp((1j * w - k) * t), rtol=1e-10, atol=0)
    assert stats(program).items() >= {"members": 22, "failed": 0, "ranks": 1}.items()


def test_a_member_has_the_digits_of_solve_on_any_number_of_threads(program):
    path = EXAMPLES / "interference.yaml"
    words = ["sweep", path, "--vary", "bias=-1:1:9", "--vary", "drive=0:3:7", "--set", "cycles=2"]
    alone, *shared = (program.run(*words, "--threads", count).out for count in (1, 2, 5))
    assert shared == [alone, alone]
    last = program.run("solve", path, "--set", "bias=1", "--set", "drive=3", "--set", "cycles=2")
    assert alone.splitlines()[-1] == "1,3," + last.out.splitlines()[-1]


def test_a_table_may_be_complex_and_crossed_with_a_grid(program):
    program.write("m.csv", "k\n1\n2+1j\n")
    run = sweep(program, DECAY, "--table", "m.csv", "--vary", "w=0:1:2", "--gradient", "k")
    assert run.names == ["k.re", "k.im", "w", "t", "u1.re", "u1.im", "du1/dk.re", "du1/dk.im"]
    rows = run.rows
    k, w, t = rows[:, 0] + 1j * rows[:, 1], rows[:, 2], rows[:, 3]
    assert list(k[::3]) == [1, 1, 2 + 1j, 2 + 1j]
    assert np.allclose(rows[:, 6] + 1j * rows[:, 7], -t * np.exp((1j * w - k) * t), 0, 1e-10)


def test_members_may_differ_in_times_and_tolerance(program):
    problem = (
        "parameters: {n: 1}\ninterval: [0, n]\nA: i*t\ninitial: 1\ntimes: n\nrtol: 10^(-4*n)\n"
    )
    assert sweep(program, problem, "--vary", "n=1:3:3", "-o", "u.npy").status == 0
    n, t, real, imaginary = np.load(program.folder / "u.npy").T
    assert list(t) == [1, 0, 2, 0, 1.5, 3]
    assert (abs(real + 1j * imaginary - np.exp(0.5j * t**2)) <= 10 ** (-4 * n)).all()
    missed = sweep(program, problem, "--vary", "n=1:5:2")
    assert missed.status == 3 and "with n = 5" in missed.err and "1 of 2 members" in missed.err
    assert sweep(program, problem, "--vary", "n=1:5:2", "--rtol", "1e-8").status == 0


def test_weights_of_the_table_and_the_formula_multiply(program):
    program.write("m.csv", "Weight;k\n0,5;1\n-0,25;2\n2;3\n")
    run = sweep(program, DECAY, "--table", "m.csv", "--weight", "k^2")
    assert run.names == ["t", "u1"]
    t, k = run.rows[:, 0], np.array([1, 2, 3])
    mean = np.average(np.exp(-np.outer(t, k)), axis=1, weights=k**2 * [0.5, -0.25, 2])
    assert np.allclose(run.rows[:, 1], mean, rtol=0, atol=1e-10)


def test_failed_members_are_named_and_the_rest_finish(program):
    grid = ["--vary", "c=-1.5:2.5:3", "--vary", "d=0:1:2"]
    run = sweep(program, POLE, *grid, "-o", "u.csv", "--plot", "u.svg", "--stats", "s.json")
    assert run.status == 1 and stats(program)["failed"] == 4
    assert "with c = 0.5, d = 1" in run.err and "t = 0.5" in run.err
    assert "p.yaml:3" in run.err and "with c = 2.5, d = 0" in run.err
    rows = np.loadtxt(program.folder / "u.csv", delimiter=",", skiprows=1)
    assert np.allclose(rows, [[-1.5, 1, 1, 2.5 / 1.5], [2.5, 1, 1, 1.5 / 2.5]], 1e-10, 0)
    mean = sweep(program, POLE, *grid, "--average")
    assert mean.status == 1 and "left out of the average" in mean.err
    assert float(mean.out.split(",")[-1]) == pytest.approx(rows[:, 3].mean())


def test_an_older_result_survives_when_every_member_fails(program):
    program.write("u.csv", "old")
    assert sweep(program, POLE, "--vary", "c=0.2:0.8:3", "-o", "u.csv").status == 1
    assert (program.folder / "u.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("words", "beginning", "cause"),
    [
        ("", "starode:", "--vary"),
        ("--vary kk=0:1:2", "p.yaml:1:", "did you mean 'k'"),
        ("--vary k", "starode:", "NAME=FROM:TO:COUNT"),
        ("--vary k=0:1", "starode:", "NAME=FROM:TO:COUNT"),
        ("--vary k=0:1:2:3", "starode:", "NAME=FROM:TO:COUNT"),
        ("--vary k=0:1:0.1", "starode:", "whole number"),
        ("--vary k=0:2pi:3", "starode:", "2*pi"),
        ("--vary k=0:i:3", "starode:", "not real"),
        ("--vary k=0:1:1e5 --vary w=0:1:1e5", "starode:", "limit"),
        ("--vary k=0:1:2 --vary k=0:1:2", "starode:", "twice"),
        ("--vary k=0:1:2 --set k=1", "starode:", "both set and varied"),
        ("--vary k=0:1:2 --weight kk", "p.yaml:", "did you mean 'k'"),
        ("--vary k=-1:1:2 --weight k", "starode:", "add up to zero"),
        ("--vary k=1:-1:2 --weight sqrt(k)", "p.yaml:", "not real"),
        ("--vary k=0:1:2 --plot u.png --show v", "starode:", "'u1'"),
        ("--vary k=0:1:2 --plot u.png --range 1:0", "starode:", "LOW:HIGH"),
        ("--vary k=0:1:2 --show u1", "starode:", "--plot"),
        ("--table absent.csv", "absent.csv", ""),
        ("--table bare.csv", "bare.csv:1:", "header"),
        ("--table other.csv", "other.csv:1:", "did you mean 'weight'"),
        ("--table good.csv -o good.csv", "starode:", "both name"),
    ],
)
def test_bad_input_is_refused(program, words, beginning, cause):
    for name, text in {"bare": "1\n2\n", "other": "k,weigth\n1,2\n", "good": "k\n1\n"}.items():
        program.write(f"{name}.csv", text)
    sweep(program, DECAY, *words.split()).assert_refused(beginning, cause)


def test_an_average_needs_the_same_times(program):
    problem = DECAY.replace("[0, 1]", "[0, k]")
    run = sweep(program, problem, "--vary", "k=1:2:2", "--average")
    run.assert_refused("p.yaml", "k = 2", "same output times")


@pytest.mark.parametrize(
    ("words", "labels"),
    [
        ("--vary k=0:1:4 --vary w=0:1:3", [">k<", ">w<", "|u1|"]),
        ("--vary k=0:1:4", [">k<", ">u1<"]),
        ("--vary k=0:1:1", [">k<"]),
        ("--table m.csv", [">k<", ">w<"]),
        ("--vary k=0:1:4 --average", [">t<"]),
    ],
)
def test_pictures_are_labelled(program, words, labels):
    program.write("m.csv", "k,w\n1,2\n3,5\n")
    run = sweep(program, DECAY, *words.split(), "--plot", "u.svg")
    assert run.status == 0, run.err
    picture = (program.folder / "u.svg").read_text()
    assert [label for label in labels if label not in picture] == []


def test_the_stability_chart_has_mathieus_characteristic_values(program):
    orders = np.arange(1, 4)
    values = np.concatenate([mathieu_a(orders, 3), mathieu_b(orders, 3)])
    program.write("m.csv", "q,a\n" + "".join(f"3,{a:.17g}\n" for a in values))
    rows = program.run("sweep", EXAMPLES / "mathieu-chart.yaml", "--table", "m.csv").rows
    assert np.allclose(rows[:, 3], [-1, 1, -1] * 2, rtol=0, atol=1e-8)


def test_the_interference_lines_follow_bessel_functions(program):
    weak = ["--set", "gap=1e-3", "--set", "dephasing=0", "--rtol", "1e-11"]
    grid = ["--vary", "bias=0:3:4", "--vary", "drive=0:8:9"]
    bias, drive, t, moved = program.run(
        "sweep", EXAMPLES / "interference.yaml", *weak, *grid
    ).rows.T
    assert np.allclose(moved, np.sin(1e-3 * jv(bias, drive) * t / 2) ** 2, rtol=0, atol=1e-9)


def test_the_powder_echoes_once_a_turn(program):
    members = ["--table", EXAMPLES / "spinning-powder.csv", "--vary", "gamma=0:2*pi*7/8:8"]
    run = program.run("sweep", EXAMPLES / "spinning-powder.yaml", *members, "--average")
    t, real, imaginary = run.rows.T
    assert np.allclose((real + 1j * imaginary)[::32], np.exp(-300 * t[::32]), rtol=0, atol=1e-8)
    assert abs(real[16]) < 0.2
