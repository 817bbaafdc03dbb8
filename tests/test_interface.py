"""A program written for a release keeps working: the interface may only grow."""

import json

from interface import interface
from support.launch import ROOT


def test_every_released_name_keeps_its_parameters_and_defaults():
    released = json.loads((ROOT / "tests" / "fixtures" / "interface.json").read_text())
    today = interface()
    assert len(released) > 100 and released.keys() <= today.keys()
    for name, parameters in released.items():
        assert all("=" in added for added in today[name][len(parameters) :]), name
        for old, new in zip(parameters, today[name][: len(parameters)], strict=True):
            assert new == old or new.startswith(f"{old}="), name
