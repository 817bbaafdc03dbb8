"""Each kind of initial data reaches the grid, on any number of ranks."""

import h5py
import numpy as np
import pytest
from support.initial import pulse, start

import parkdv
from parkdv.runtime.errors import InputError

GRID = {"dm_bounds": (-20, 25), "dm_size": 512, "ts_dt": 0.005, "quiet": True}


def on_first_rank(comm, action):
    if comm.rank == 0:
        action()
    comm.Barrier()


def write_tables(directory):
    x = np.linspace(-8, 8, 161)
    np.savetxt(directory / "wave.txt", np.column_stack([x, pulse(x)]))
    x = np.linspace(-9000, 9000, 200_000)
    np.save(directory / "wave.npy", [x, pulse(x)])
    with h5py.File(directory / "wave.h5", "w") as file:
        file.update(x=x, eta=pulse(x))


def solitons(x):
    return 2 / np.cosh(x + 3) ** 2 + 4.5 / np.cosh(1.5 * (x - 8)) ** 2


def test_each_source_gives_its_wave_at_time_zero(comm, shared_path):
    on_first_rank(comm, lambda: write_tables(shared_path))
    tables = (shared_path / f"wave.{kind}" for kind in ("txt", "npy", "h5"))
    cases = [({"initial": each}, pulse) for each in ("exp(-x^2)(2 + sin(x))", pulse, *tables)]
    x = np.linspace(-8, 8, 161)
    cases.append(({"initial": (x, pulse(x))}, pulse))
    cases.append(({"wavenumber": (1, 1.5), "position": (-3, 8)}, solitons))
    for number, (source, exact) in enumerate(cases):
        run = parkdv.solve(
            "bkdv", comm, o=shared_path / str(number), ts_max_time=0, **source, **GRID
        )
        assert np.abs(run.at(0).values - exact(run.at(0).x)).max() < 1e-11
        assert not run.warnings


def test_run_from_another_run_continues_it(comm, shared_path):
    def solve(name, **options):
        return parkdv.solve("bkdv", comm, o=shared_path / name, ts_frame="lab", **options, **GRID)

    whole, half = solve("whole", ts_max_time=0.2), solve("half", ts_max_time=0.1)
    rest = solve("rest", ts_max_time=0.1, initial=half.path)
    assert np.abs(rest.at(0.1).values - whole.at(0.2).values).max() < 1e-12
    with pytest.raises(InputError, match="would replace"):
        solve("half", initial=half.path, overwrite=True)


def test_ranks_with_different_arrays_are_refused(comm, shared_path):
    x = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    is_last = comm.rank == comm.size - 1
    for change, cause in (np.nan, "index 7"), (1e-3, "differ in .?initial"):
        if comm.size > 1 or np.isnan(change):
            eta = np.sin(x) + np.where(is_last & (x == x[7]), change, 0)
            with pytest.raises(InputError, match=cause):
                parkdv.solve("bkdv", comm, initial=(x, eta), o=shared_path / "run", ts_max_time=0)
    assert not (shared_path / "run").exists()


def test_ranks_share_the_judgement_of_a_long_noisy_pulse(comm, shared_path):
    x = np.linspace(-10, 30, 200_000)
    eta = pulse(x) + np.random.default_rng(0).normal(0, 0.01, len(x))
    on_first_rank(comm, lambda: np.save(shared_path / "wave.npy", [x, eta]))
    data = start(shared_path / "wave.npy", comm)
    assert data.localized and np.abs(data.values(x[::99]) - pulse(x[::99])).max() < 1e-3


def test_damaged_checkpoint_is_passed_over_by_every_rank(comm, shared_path):
    run = parkdv.solve("bkdv", comm, o=shared_path, ts_max_time=0.1, **GRID)
    first, newest = run.at(0), max(shared_path.glob("checkpoint-*.h5"))

    def damage():
        with h5py.File(newest, "r+") as file:
            file["eta"][500] += 1e-9

    comm.Barrier()
    on_first_rank(comm, damage)
    data = start(shared_path, comm)
    assert np.abs(data.values(first.x) - first.values).max() < 1e-14
    assert "passed over" in data.notes[-1] and "checksum" in data.notes[-1]


def test_fault_in_one_ranks_share_of_a_table_stops_all(comm, shared_path):
    x = np.linspace(-9000, 9000, 200_000)
    eta = np.where(np.arange(len(x)) == 70_000, np.nan, pulse(x))
    on_first_rank(comm, lambda: np.save(shared_path / "wave.npy", [x, eta]))
    with pytest.raises(InputError, match="index 70000"):
        parkdv.solve("bkdv", comm, initial=shared_path / "wave.npy", o=shared_path / "run")
    assert not (shared_path / "run").exists()
