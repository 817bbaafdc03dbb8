"""Bad input ends the command with status 2 and one message, and leaves nothing behind."""

import shlex

import pytest
from support.launch import parkdv


@pytest.mark.parametrize(
    ("line", "cause", "ranks"),
    [
        ("-ts_max_tme 5", "Did you mean -ts_max_time?", 2),
        ("-eps nan", "not finite", None),
        ("-ts_max_time -1", "zero or a positive number", None),
        ("-dm_bounds 10,-10", "lower bound first", None),
        ("-dm_size 2^40", "memory", None),
        ("-dm_size 1009", "1008", None),
        ("-initial sin(x) -dm_bounds 0,6", "jumps across the periodic boundary", 3),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, line, cause, ranks):
    done = parkdv("bkdv", *shlex.split(line), "-o", "new/run", cwd=tmp_path, ranks=ranks, status=2)
    assert done.stderr.count("parkdv: ") == 1 and cause in done.stderr
    assert not done.stdout and not list(tmp_path.iterdir())
