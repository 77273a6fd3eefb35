"""Problem files as people write them, and the messages for those they get wrong."""

import json

import numpy as np
import pytest

CLEAN = """title: Café
equation: schrodinger
parameters: {w: 1.5, g: 1e-1}
interval: [-1, 2]
H:
  - {matrix: [[1, 0], [0, -1]], coefficient: w}
  - matrix: [[0, -i], [i, 0]]
    coefficient: g*cos(w*t)
initial: [1, 0]
times: 4
"""
AS_JSON = {
    "title": "\U0001d714",
    "equation": "schrodinger",
    "parameters": {"w": 1.5, "g": 0.1},
    "interval": [-1, 2],
    "H": [
        {"matrix": [[1, 0], [0, -1]], "coefficient": "w"},
        {"matrix": [[0, "-i"], ["i", 0]], "coefficient": "g*cos(w*t)"},
    ],
    "initial": [1, 0],
    "times": 4,
}
FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "minus": CLEAN.replace("-1", "\u22121").replace("-i", "\u2212i"),
    "en dash": CLEAN.replace("[-1", "[\u20131").replace("-i", "\u2013i"),
    "no-break space": CLEAN.replace(" ", "\u00a0"),
    "greek": CLEAN.replace("w", "ω").replace("g:", "Ω_1:").replace("g*", "Ω_1*"),
    "upper case": CLEAN.replace("interval", "INTERVAL").replace("matrix", "Matrix"),
    "lower case": CLEAN.replace("H:", "h:").replace("schrodinger", "Schrödinger"),
    "fortran": CLEAN.replace("1e-1", "1.0D-1"),
    "documents": f"---\n{CLEAN}...\n---\n",
    "alias": CLEAN.replace("[[1, 0]", "[&up [1, 0]").replace("initial: [1, 0]", "initial: *up"),
    "json": json.dumps(AS_JSON, indent="\t"),
    "compact json": json.dumps(AS_JSON, separators=(",", ":")),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_same_digits(program, form):
    np.testing.assert_array_equal(program.solve(FORMS[form]).rows, program.solve(CLEAN).rows)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("A: [[min(t, 1)]]", ["min(t, 1)", "comma", "quotes"]),
        ("A: [{matrix: 1, coefficient: max(0, min(t,1))}]", ["comma", "quotes"]),
        ("A: 2t", ["2*t"]),
        ("A: 2 pi", ["2*pi"]),
        ("A: 0,5", ["0,5"]),
        ("A:-1", ["space after"]),
        ("A: - t", ["quotes"]),
        ("A: *t", ["alias"]),
        ("A: !t", ["tag"]),
        ("A: [[1, 2], [3, 4]", ["bracket"]),
        ('A: "t', ["quote is not closed"]),
        ("\tA: 1", ["tabs"]),
        ("A:", ["A", "missing"]),
        ("A: [[1, 2]]", ["square"]),
        ("A: [{matrix: t}]", ["constant"]),
        ("A: [{matrix: 1, coeficient: t}]", ["did you mean 'coefficient'"]),
        ("A: [{coefficient: t}]", ["'matrix'"]),
        ("A: [{matrix: 1, coefficient: p.csv}]", ["{samples: p.csv}"]),
        ("A: {matrix: 1, coefficient: {samples: p.csv, interpolation: lin}}", ["linear"]),
        ("A: data.xlsx", ["data.xlsx", ".mtx, .npy or .csv"]),
        ("A: idenity", ["did you mean 'identity'"]),
        ("A: [0 1; 1 0]", ["commas"]),
        ("memory: s\nparameters: {s: 1}", ["rename"]),
        ("A: 1/0", ["zero"]),
        ("A: cso(t)", ["cos"]),
        ("A: &a [*a]", ["its own anchor"]),
        ("H: 1", ["equation: schrodinger"]),
        ("equation: lindblat", ["did you mean 'lindblad'"]),
        ("Interval: [0, 2]", ["twice", "line 1"]),
        ("parameters: {w: 0,5}", ["point"]),
        ("parameters: {w:2}", ["space after"]),
        ("parameters: {a: b, b: 1}", ["'b'"]),
        ("parameters: {t: 1}", ["'t'"]),
        ("title: a: b", ["quotes"]),
        ("times: 2.5", ["times", "whole number"]),
        ("times: [1, 0.5]", ["times", "0.5 follows 1"]),
        ("period: -1", ["period"]),
        ("observables: {t: [1]}", ["other than 't'"]),
        ("observables: {x: [1, 2]}", ["observables", "2 rows"]),
    ],
)
def test_fault_is_named_with_its_line(program, line, words):
    rest = "initial: 1\n" + ("" if line.strip().startswith("A") else "A: 1\n")
    program.solve(f"interval: [0, 1]\n{line}\n{rest}").assert_refused("p.yaml:2: ", *words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("# only this\n", "empty"),
        ("[1]", "key: value"),
        ("A: 1", "'interval'"),
        ("{equation: lindblad, interval: [0, 1], initial: 1, collapse: []}", "'H'"),
    ],
)
def test_file_without_a_problem(program, text, words):
    program.solve(text).assert_refused("p.yaml:1: ", words)


def test_set_reaches_later_parameters_and_the_interval(program):
    text = "parameters: {a: 1, b: 2*a}\ninterval: [0, a]\nA: -b\ninitial: a\ntimes: 1"
    rows = program.solve(text, "--set", "a = 3/2").rows
    np.testing.assert_allclose(rows, [[1.5, 1.5 * np.exp(-4.5)]], 1e-10)
    program.solve(text, "--set", "bb=1").assert_refused("p.yaml:1: ", "did you mean 'b'")


def test_problem_on_standard_input(program):
    program.write("u.csv", "3\n")
    run = program.run("solve", "-", input="interval: [0, 1]\nB: 2*t\ninitial: u.csv\ntimes: 1")
    np.testing.assert_allclose(run.rows, [[1, 4]], 1e-10)


def test_memory_as_formulas_and_as_terms(program):
    # u'' = -w^2 u for the kernel -w^2, and u'' + u' + u = 0 for -exp(s - t).
    start = "parameters: {w: 3}\ninterval: [0, 2]\ntimes: 1\ninitial: [1, 1]\nmemory: "
    root = np.sqrt(3)
    wanted = [[2, np.cos(6), np.exp(-1) * (np.cos(root) + np.sin(root) / root)]]
    for kernel in (
        "[[-w^2, 0], [0, -exp(s - t)]]",
        "[{matrix: [[-w^2, 0], [0, 0]]}, {matrix: [[0, 0], [0, -1]], coefficient: exp(s - t)}]",
    ):
        np.testing.assert_allclose(program.solve(start + kernel).rows, wanted, 0, 2e-10)
