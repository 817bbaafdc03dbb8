"""One evaluation of N on a small grid, all included, against FFTW's pair of real transforms."""

import ctypes
from functools import partial

import numba
from harness import best_of, say, seconds, verdict
from mpi4py import MPI
from mpi4py_fft.fftw import FFTW_MEASURE, fftw_xfftn

from parkdv import Simulation
from parkdv.dm import fftw
from parkdv.dm.kernels import simd

_PAIRS = 20_000
_library = ctypes.CDLL(fftw_xfftn.__file__)


@numba.njit
def _repeat(r2c: int, c2r: int, forward: int, backward: int, real: int, spectrum: int) -> None:
    for _ in range(_PAIRS):
        simd.execute(r2c, forward, real, spectrum)
        simd.execute(c2r, backward, spectrum, real)


def bare_pair(size: int) -> float:
    """With timed plans, and called from compiled code."""
    real, spectrum = fftw.aligned_zeros((size,), float), fftw.aligned_zeros((size,), complex, 2048)
    addresses, executors, plans = (real.ctypes.data, spectrum.ctypes.data), [], []
    for kind, arrays in ("r2c", addresses), ("c2r", addresses[::-1]):
        planner = getattr(_library, f"fftw_plan_dft_{kind}_1d")
        planner.restype = ctypes.c_void_p
        plans.append(planner(size, *map(ctypes.c_void_p, arrays), FFTW_MEASURE))
        executor = getattr(_library, f"fftw_execute_dft_{kind}")
        executors.append(ctypes.cast(executor, ctypes.c_void_p).value)
    return seconds(partial(_repeat, *executors, *plans, *addresses)) / _PAIRS


def evaluation(size: int) -> float:
    """In a whole adaptive run with its surveys, its weights and the default history."""
    box = {"dm_size": size, "dm_bounds": (-size / 10, size / 10), "ts_window": "off"}
    with Simulation("bkdv", MPI.COMM_SELF, eps=0, ts_max_time=2000, **box) as run:
        return seconds(run.advance) / run.state.clock.evaluations


if __name__ == "__main__":
    for size in 1024, 1536, 2048, 4096:
        best = best_of(4, {"all": partial(evaluation, size), "pair": partial(bare_pair, size)})
        say(f"N = {size}: {1e6 * best['all']:.1f} µs, and the pair {1e6 * best['pair']:.1f} µs")
        verdict("An evaluation over the pair", best["all"] / best["pair"], most=3)
