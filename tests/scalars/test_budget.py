"""A budget stops the work wherever it runs out, also in code whose exceptions Python drops."""

import gc
import weakref

import pytest
import sympy as sp

from hawkes_sym.scalars.budget import within_budget


def close_a_generator():
    return any(k for k in (1, 2))


class Finalized:
    def __del__(self):
        pass


def drop_a_weakly_held_object():
    weakref.finalize(set(), lambda: None)


def collect_with_a_callback():
    gc.callbacks.append(callback := lambda *_: None)
    try:
        gc.collect(0)
    finally:
        gc.callbacks.remove(callback)


def long_work():
    return [sp.Integer(k) + 1 for k in range(100)]


@pytest.mark.parametrize("step", [close_a_generator, Finalized, drop_a_weakly_held_object, collect_with_a_callback])
def test_no_clean_up_swallows_the_stop(step):
    def work():
        step()
        return long_work()

    assert [calls for calls in range(30) if within_budget(work, calls) is not None] == []
    assert within_budget(work, 10**5) == list(range(1, 101))


def test_no_finalizer_of_sympy_swallows_the_stop():
    def is_stopped(calls):
        held = [sp.lambdify((), 1, "math")]
        return within_budget(lambda: held.clear() or long_work(), calls) is None

    assert all(map(is_stopped, range(10)))


def test_no_generator_of_sympy_swallows_the_stop():
    x = sp.Symbol("x")

    def work():
        next(sp.postorder_traversal(x))
        return long_work()

    assert [calls for calls in range(30) if within_budget(work, calls) is not None] == []
