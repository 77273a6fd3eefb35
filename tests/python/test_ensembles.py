"""Sweeps and averages, against closed forms."""

import numpy as np
import pytest

import starode

W, A = np.linspace(0, 3, 30), np.linspace(-1, 1, 20)


@pytest.fixture(params=["described", "with a callable", "loaded"])
def problem(request, tmp_path):
    """u = exp(i w t + a sin t), which is real where w is 0."""
    if request.param == "loaded":
        path = tmp_path / "wave.yaml"
        path.write_text(
            "parameters: {w: 1, a: 1}\ninterval: [0, 2]\nA: i*w + a*cos(t)\ninitial: 1\ntimes: 3\n"
        )
        return starode.load(path)
    terms = (
        ["i*w + a*cos(t)"] if request.param == "described" else ["i*w + a*cos(t) - t", lambda t: t]
    )
    return starode.Problem(terms, (0, 2), [1], parameters={"w": 1, "a": 1}, times=3)


def wave(w, a):
    t = np.arange(3)
    return np.exp(1j * np.multiply.outer(w, t) + np.multiply.outer(a, np.sin(t)))[..., None]


def test_a_grid(problem, assert_close):
    sweep = problem.sweep({"w": W, "a": A}, probes=16)
    assert sweep.t.shape == (30, 20, 3) and "30×20" in repr(sweep)
    assert_close(sweep.u, wave(W[:, None], A[None, :]))
    assert sweep.failures == [] and sweep.error_estimate.max() <= 1e-10
    single = problem.solve(parameters={"w": W[7], "a": A[3]}, probes=16)
    assert np.array_equal(sweep.u[7, 3], single.u)


def test_a_table_with_a_gradient(problem, assert_close):
    sweep = problem.sweep(table={"w": W[:20], "a": A}, gradient="a")
    assert_close(sweep.gradient["a"], wave(W[:20], A) * np.sin(np.arange(3))[:, None], 1e-9)


def test_an_average(problem, assert_close):
    result = problem.average({"w": W}, weights=W - 1, parameters={"a": 0.5})
    assert_close(result.u, np.average(wave(W, 0.5), axis=0, weights=W - 1), 1e-9)
    assert result.t.tolist() == [0, 1, 2] and "averaging" in repr(result)


def test_the_rest_finish_when_members_fail(assert_close):
    problem = starode.Problem("1/w", (0, 1), 1, parameters={"w": 1}, observables={"twice": [2]})
    with pytest.warns(RuntimeWarning, match="2 of 4 members failed, first w = 0.0001"):
        sweep = problem.sweep({"w": [1, 1e-4, 0, 0.5]})
    assert [parameters for parameters, _ in sweep.failures] == [{"w": 1e-4}, {"w": 0}]
    assert sweep.failures[0][1].status == "overflow"
    values = sweep.observables["twice"][:, -1]
    assert np.isnan(values[1:3]).all()
    assert_close(values[[0, 3]], 2 * np.exp([1, 2]))
    with pytest.warns(RuntimeWarning, match="1 of 2"):
        assert_close(problem.average({"w": [1, 1e-4]}).observables["twice"][-1], 2 * np.e)
    with pytest.warns(starode.ToleranceWarning, match="2 of 2"):
        problem.sweep({"w": [1, 2]}, rtol=1e-18)


def test_callables_may_raise_or_turn_complex(assert_close):
    def sweep(function):
        return starode.Problem(["w", function], (0, 1), 1, parameters={"w": 0}).sweep({"w": A})

    assert_close(sweep(lambda t: 1j if t > 0.99 else 0).u[:, -1], np.exp(A + 0.01j))
    with pytest.raises(KeyError):
        sweep(lambda t: {}[t] if t > 0.99 else 0)


def test_plots(problem):
    from matplotlib import pyplot

    axes = problem.sweep({"w": W[:3], "a": A[:2]}).plot()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("w", "a")
    assert np.allclose(axes.collections[0].get_array().reshape(3, 2), np.exp(A[:2] * np.sin(2)))
    assert problem.sweep({"w": W[:3]}).plot().get_ylabel() == "|u1|"
    pyplot.close("all")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either"),
        ({"vary": {"v": W}}, "'v'"),
        ({"vary": {"w": []}}, "empty"),
        ({"table": {"w": W, "a": A}}, "length"),
        ({"vary": {"w": W}, "weights": A}, "shape"),
        ({"vary": {"w": [1, 2]}, "weights": [1, -1]}, "weights"),
        ({"vary": {"w": W}, "rtoll": 1}, "rtol"),
    ],
)
def test_bad_input_is_named(problem, arguments, words):
    with pytest.raises(starode.InputError, match=words):
        problem.average(**arguments)
