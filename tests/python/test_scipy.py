"""Star as a method of solve_ivp."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import airy

import starode
from starode.scipy import Star


def airy_fun(t, y):
    return np.array([y[1], -t * y[0]])


def airy_state(t):
    value, slope, _, _ = airy(-np.asarray(t, float))
    return np.array([value, -slope])


def oscillator(t, y):
    return [y[1], -y[0]]


@pytest.mark.parametrize("span", [(0, 20), (20, 1)])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"vectorized": True},
        {"jac": lambda t, y: [[0, 1], [-t, 0]]},
        {"jac": lambda t, y: sparse.csc_array([[0, 1], [-t, 0]])},
        {"atol": [1e-12, 1e-3], "max_step": 0.1},
    ],
)
def test_linear(span, keywords, assert_close):
    found = solve_ivp(airy_fun, span, airy_state(span[0]), Star, rtol=1e-11, **keywords)
    assert found.success and found.t[-1] == span[1] and found.nfev > 0
    assert abs(np.diff(found.t)).max() <= keywords.get("max_step", 1.5)
    assert_close(found.y, airy_state(found.t), 2e-11)


def test_t_eval_dense_output_and_args(assert_close):
    t = np.linspace(0, 30, 7)
    found = solve_ivp(
        lambda t, y, w: [y[1], np.cos(w * t) - y[0]], (0, 30), [0, 0], Star, t, True, args=(1,)
    )
    assert_close(found.y[0], t * np.sin(t) / 2, 1e-8)
    assert_close(found.sol(t / 3)[0], t / 3 * np.sin(t / 3) / 2, 1e-8)
    assert found.sol(2.0).shape == (2,)


def test_complex(assert_close):
    found = solve_ivp(lambda t, y: 1j * t * y + t, (0, 8), [1 + 0j], Star)
    assert_close(found.y[0], (1 - 1j) * np.exp(0.5j * found.t**2) + 1j, 1e-8)


def test_a_forcing_far_larger_than_the_state(assert_close):
    found = solve_ivp(lambda t, y: 1e12 - y / 3, (0, 1), [0], Star, rtol=1e-12)
    assert_close(found.y[0], -3e12 * np.expm1(-found.t / 3), 1e-12)


@pytest.mark.parametrize("size", [1, 10])
def test_jumps(size, assert_close):
    """The forcing starts where no first trial sees it."""
    found = solve_ivp(
        lambda t, y: (-y if t < 1 else 0 * y) + (t > 2.97), (0, 3), np.ones(size), Star
    )
    assert_close(found.y[:, -1], np.full(size, math.exp(-1) + 0.03), 1e-8)


@pytest.mark.parametrize(
    "form", [lambda m: m, lambda m: m.toarray(), lambda m: lambda t, y: m, lambda m: None]
)
def test_stiff_with_each_form_of_jac(form, assert_close):
    size = 40
    matrix = sparse.diags_array([1e4, -2e4, 1e4], offsets=[-1, 0, 1], shape=(size, size))
    steady = np.linalg.solve(matrix.toarray(), -np.ones(size))
    found = solve_ivp(lambda t, y: matrix @ y + 1, (0, 0.1), np.zeros(size), Star, jac=form(matrix))
    assert_close(found.y[:, -1], steady - expm(0.1 * matrix.toarray()) @ steady, 1e-8)


@pytest.mark.parametrize("end", [2000.0, -30.0])
def test_no_event_is_missed(end, assert_close):
    """In the frame of its diagonal, this problem takes hardly any panels."""
    found = solve_ivp(lambda t, y: 1j * y, (0, end), [1 + 0j], Star, events=lambda t, y: y[0].real)
    assert_close(abs(found.t_events[0]), np.arange(np.pi / 2, abs(end), np.pi), 1e-8)


@pytest.mark.parametrize("end", [1e9, np.inf])
def test_a_terminal_event_ends_a_long_span(end, assert_close):
    def crossing(t, y):
        return y[0]

    crossing.terminal = 3
    found = solve_ivp(oscillator, (0, end), [1, 0], Star, events=crossing)
    assert found.status == 1
    assert_close(found.t[-1], 2.5 * np.pi, 1e-8)


def test_a_fault_beyond_a_terminal_event_does_not_matter(assert_close):
    def large(t, y):
        return y[0] - 1e100

    large.terminal = True
    found = solve_ivp(lambda t, y: y, (0, 900), [1], Star, events=large)
    assert_close(found.t_events[0], [100 * math.log(10)], 1e-8)


def test_a_failure_keeps_the_solution_before_it():
    found = solve_ivp(lambda t, y: y, (0, 900), [1], Star)
    assert found.status == -1 and "overflow" in found.message
    assert found.t[-1] > 300 and np.allclose(np.log(found.y[0]), found.t)


def test_an_empty_span():
    assert solve_ivp(oscillator, (1, 1), [1, 2], Star).y[:, -1].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("fun", "y0", "jac"),
    [
        (lambda t, y: y * (1 - y), [0.5], None),
        (lambda t, y: y * (1 - y), [0.0], lambda t, y: [1 - 2 * y]),
        (lambda t, y: [y[1], -np.sin(y[0])], [1e-8, 0], None),
        (lambda t, y: -y - 1e-12 * y**3, [1], None),
        (lambda t, y: -abs(y), [1], None),
        (lambda t, y: 1 / y, [1], None),
        (lambda t, y: [math.exp(y[0])], [1], None),
        (lambda t, y: [math.sqrt(y[0])], [1], None),
        (lambda t, y: y.conj(), [1j], None),
        (lambda t, y: -y * (y if 0.9 < t < 0.95 else 1), [1], None),
        (oscillator, [1, 0], [[0, 1], [1, 0]]),
    ],
)
def test_a_nonlinear_fun_is_refused(fun, y0, jac):
    with pytest.raises(starode.InputError, match="linear or affine"):
        solve_ivp(fun, (0, 1), y0, Star, jac=jac)


def test_an_exception_in_fun_comes_out_as_itself():
    with pytest.raises(KeyError):
        solve_ivp(lambda t, y: y if t < 0.9 else {}[t], (0, 1), [1], Star)
