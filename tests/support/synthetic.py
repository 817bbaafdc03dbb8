"""Runs of known numbers, written through the run directory with no solver."""

import h5py
import numpy as np

from parkdv.dm.layout import ownership
from parkdv.viewer.format import Header
from parkdv.viewer.history import History
from parkdv.viewer.reader import Run

ORIGIN, LENGTH = -3.0, 2 * np.pi
NAMES = "time", "mass"


def wave(x, time):
    return np.exp(np.sin(x - time))


def points_of(size):
    return ORIGIN + np.arange(size) * (LENGTH / size)


def modes_of(rows, columns):
    return (np.arange(rows * columns) * (1 + 0.5j) / 3).reshape(rows, columns)


def header_at(time, size=64, **changes):
    defaults = dict(
        problem="bkdv", time=time, step=round(10 * time), origin=ORIGIN, length=LENGTH, size=size,
        options={"eps": 0.1, "history_interval": 0.5}, state={}, warnings=[], kept=True,
        finished=False,
    )  # fmt: skip
    return Header(**(defaults | changes))


def history_to(time):
    """Rows on the multiples of 0.5, and one at the time itself."""
    history = History(NAMES)
    for t in sorted({*np.arange(0, time, 0.5), time}):
        history.append([t, 2 * t])
    return history


def write(directory, comm, time, size=64, shape=(3, 5), function=wave, **changes):
    points = ownership(size, comm.size, comm.rank)
    rows = ownership(shape[0], comm.size, comm.rank)
    x = points_of(size)[points.start : points.stop]
    padded = np.pad(modes_of(*shape)[rows.start : rows.stop], ((0, 0), (0, 3)))
    directory.write(
        header_at(time, size, **changes),
        {"eta": lambda: function(x, time)},
        points,
        {"eta": padded[:, : shape[1]]},
        rows,
        history_to(time),
    )


def in_memory(run):
    """The same run with no files."""
    snapshots = [
        (run.at(time)._header, {name: run.at(time, name).values for name in run.fields})
        for time in run.times
    ]
    return Run.in_memory(snapshots, run.history)


def flip_a_bit(path, dataset):
    """Damage the last value of a dataset, as a failing disk might."""
    with h5py.File(path) as file:
        offset = file[dataset].id.get_offset() + file[dataset].nbytes - 8
    data = bytearray(path.read_bytes())
    data[offset] ^= 1
    path.write_bytes(data)


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir() if path.is_file()}
