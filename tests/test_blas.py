import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from rtfield import blas
from rtfield.bank import Factors
from rtfield.blas import one_blas_thread
from rtfield.engine.offline import batches, planning
from rtfield.engine.offline.rendering import stream
from tests.support.signals import noise


def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def on_a_passing_thread(work, *arguments):
    """From version 3.8, threadpoolctl obeys only the thread that set a count, while it lives."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work, *arguments).result()


@pytest.fixture
def three_threads():
    limit = on_a_passing_thread(threadpool_limits, 3, "blas")
    if counts() != {3}:
        pytest.skip("this BLAS has no count of threads for the whole process")
    yield
    on_a_passing_thread(limit.restore_original_limits)


def overlap(look):
    """Two threads hold the limit, and the first one in leaves first. What each sees meanwhile."""
    with ThreadPoolExecutor(1) as other, ExitStack() as theirs:
        with one_blas_thread():
            other.submit(theirs.enter_context, one_blas_thread()).result()
            mine = look()
        last = other.submit(look).result()
        other.submit(theirs.close).result()
        return mine, last, look(), other.submit(look).result()


def test_limits_that_overlap_hold_to_the_end_and_leave_no_trace(three_threads):
    assert overlap(counts) == ({1}, {1}, {3}, {3})


def test_a_library_with_a_setting_for_each_thread_is_restored_in_each(monkeypatch):
    class Library(threading.local):
        num_threads = 3

        def set_num_threads(self, count):
            self.num_threads = count

    library = Library()
    monkeypatch.setattr(blas, "_libraries", lambda _: [library])
    assert overlap(lambda: library.num_threads) == (1, 1, 3, 3)


def test_a_failure_lifts_the_limit(three_threads):
    with pytest.raises(KeyError), one_blas_thread():
        raise KeyError
    assert counts() == {3}


def test_a_count_that_the_program_sets_meanwhile_stays(three_threads):
    with one_blas_thread():
        on_a_passing_thread(threadpool_limits, 2, "blas")
    assert counts() == {2}


def test_a_limit_of_the_callers_own_is_back_afterwards(three_threads):
    with threadpool_limits(2, "blas"):
        with one_blas_thread():
            assert counts() == {1}
        assert counts() == {2}
    assert counts() == {3}


def test_a_suspended_render_holds_no_limit(three_threads, monkeypatch):
    convolve, inside = batches.BatchConvolver._convolve, []

    def slowly(*arguments):
        inside.append(counts())
        time.sleep(0.05)  # a batch that was left running would still be at work
        return convolve(*arguments)

    monkeypatch.setattr(planning, "_BATCH_SAMPLES", 1024)
    monkeypatch.setattr(batches.BatchConvolver, "_convolve", slowly)
    between = []
    with closing(stream(Factors.dense(noise(2, 2, 9)), [noise(8000, 2)])) as blocks:
        for _ in blocks:
            time.sleep(0.01)
            between.append(counts())
    assert len(between) > 2
    assert (inside, between) == ([{1}] * len(between), [{3}] * len(between))
