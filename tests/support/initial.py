"""What the tests of initial data share."""

import numpy as np
import pytest

from parkdv.initial import initial_data
from parkdv.options.parsing import parse_keywords
from parkdv.options.table import for_command
from parkdv.runtime.errors import InputError


def start(initial="soliton", comm=None, **keywords):
    return initial_data(for_command("bkdv", parse_keywords(keywords | {"initial": initial})), comm)


def refusal(initial="soliton", **keywords):
    with pytest.raises(InputError) as caught:
        start(initial, **keywords)
    return str(caught.value)


def error(data, exact, count=501):
    """The largest difference from `exact` over the data's box, off any table's points."""
    x = np.linspace(*data.bounds, count)
    return np.abs(data.values(x) - exact(x)).max()


def pulse(x):
    """A lopsided wave, so that a reversed or shifted copy differs from it."""
    return np.exp(-(x**2)) * (2 + np.sin(x))


def swell(x):
    """A wave of period 2π that has no symmetry."""
    return np.exp(np.sin(x + 1)) + 0.3 * np.cos(2 * x) - 1.5
