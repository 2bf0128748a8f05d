"""Calls that overlap in threads leave the process's settings as they found them."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import gpu_lsv
from gpu_lsv._threads import ignoring_warnings, one_blas_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_limit_on_blas_lasts_until_the_last_call_has_left():
    with one_blas_thread():
        pass  # This loads SciPy's own BLAS.
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        if before != {2}:
            pytest.skip("this BLAS has no threads to limit")
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before


def test_a_filter_waits_for_the_one_before_it():
    entered = threading.Event()

    def second_call():
        with ignoring_warnings(module="second"):
            entered.set()

    with ThreadPoolExecutor(1) as pool, ignoring_warnings(module="first"):
        pool.submit(second_call)
        assert not entered.wait(0.1)
    assert entered.is_set()


@pytest.mark.parametrize("name", ["T.npz", "T.csv", "T.xlsx"])
def test_reading_in_threads_leaves_warnings_on(tmp_path, name):
    T = np.random.default_rng(0).dirichlet(np.ones(80), 80)
    np.savez_compressed(tmp_path / "T.npz", T=T)
    np.savetxt(tmp_path / "T.csv", T, delimiter=",")
    pd.DataFrame(T[:9, :9]).to_excel(tmp_path / "T.xlsx")
    gpu_lsv.read_chain(tmp_path / name)  # Importing a library may add filters of its own.
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(gpu_lsv.read_chain, [tmp_path / name] * 24))
    assert warnings.filters == before
