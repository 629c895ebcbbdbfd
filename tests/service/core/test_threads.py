import threading

import pytest

from lisa_alerts.core.threads import SERIAL, TwoThreads


@pytest.mark.parametrize("executor", [SERIAL, TwoThreads(concurrent=True)])
@pytest.mark.parametrize("count", [0, 1, 2, 50])
def test_each_call_is_made_once_and_the_results_keep_their_order(executor, count):
    made = []

    def product(a, b):
        made.append(a)
        return a * b

    assert list(executor.map(product, range(count), range(count))) == [k * k for k in range(count)]
    assert sorted(made) == list(range(count))


def test_two_calls_run_side_by_side():
    both = threading.Barrier(2, timeout=60)
    assert sorted(TwoThreads(concurrent=True).map(lambda _: both.wait(), "AE")) == [0, 1]


@pytest.mark.parametrize("failing", range(3))
def test_an_error_reaches_the_caller(failing):
    with pytest.raises(ZeroDivisionError):
        TwoThreads(concurrent=True).map(lambda k: 1 / (k - failing), range(3))
