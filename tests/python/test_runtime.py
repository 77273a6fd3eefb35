"""Exceptions, signals, threads and processes."""

import gc
import multiprocessing
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import starode

X = np.array([[0.0, 1.0], [1.0, 0.0]])


class Mine(Exception):
    pass


def endless(size):
    """A problem that would take hours."""
    hops = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(size, size))
    H = [sparse.diags_array(np.arange(size) / size), (hops, "cos(t)")]
    return starode.Problem(H, (0, 1e10), np.eye(size)[0], equation="schrodinger", times=1)


def failing(value, after):
    calls = iter(range(after))

    def function(*_):
        if next(calls, None) is None:
            raise Mine
        return value

    return function


@pytest.mark.parametrize("after", [0, 20])
@pytest.mark.parametrize(
    "arguments",
    [
        lambda after: {"A": (X, failing(1.0, after))},
        lambda after: {"A": failing(X, after)},
        lambda after: {"A": failing(sparse.csr_array(X), after)},
        lambda after: {"A": X, "forcing": failing([0, 1], after)},
        lambda after: {"A": X, "memory": (X, failing(1.0, after))},
        lambda after: {"A": LinearOperator((2, 2), failing([0, 1], after // 20), dtype=float)},
    ],
)
def test_an_exception_in_a_callable_comes_out_as_itself(arguments, after):
    with pytest.raises(Mine):
        starode.solve(interval=(0, 1), initial=[1, 0], **arguments(after))


def test_progress_is_reported_and_can_cancel():
    fractions = []

    def report(fraction):
        fractions.append(fraction)
        if len(fractions) == 2:
            raise Mine

    with pytest.raises(Mine):
        endless(2).solve(progress=report, rtol=1e-3)
    assert 0 <= fractions[0] <= fractions[1] < 1


@pytest.mark.parametrize("size", [2, 300])
def test_other_threads_run_during_a_solve_and_ctrl_c_stops_it(size):
    problem = endless(size)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            problem.solve(rtol=1e-3)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


def test_a_callable_may_itself_solve(assert_close):
    def rate(t):
        return starode.solve(-1.0, (0, float(t)), 1, times=1).u[0]

    assert_close(starode.solve(rate, (0, 1), 1, probes=16).u[-1], np.exp(1 - np.exp(-1)))


def final_state(problem):
    return problem.solve(threads=2).u[-1]


def chain():
    hops = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(4000, 4000))
    return starode.Problem((hops, np.cos), (0, 5), np.ones(4000), equation="schrodinger", times=2)


def test_threads_share_a_problem():
    problem = chain()
    with ThreadPoolExecutor(3) as pool:
        states = list(pool.map(final_state, [problem] * 3))
    assert all(np.array_equal(state, final_state(problem)) for state in states)


def test_forked_workers_solve_after_the_parent():
    problem = chain()
    wanted = final_state(problem)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        results = pool.map_async(starode.Problem.solve, [problem] * 2).get(120)
    assert all(np.array_equal(result.u[-1], wanted) for result in results)


def test_nothing_keeps_a_callable_alive():
    def rate(t):
        return -t

    reference = weakref.ref(rate)
    result = starode.solve(rate, (0, 1), 1, dense=True)
    del rate
    gc.collect()
    assert reference() is None
    assert result(1.0) == pytest.approx(np.exp(-0.5), 1e-10)


def test_only_numpy_is_imported(environment):
    code = "import sys, starode; starode.solve([['t']], (0, 1), [1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert not {"scipy", "qutip", "matplotlib", "tqdm"} & set(modules.split())
