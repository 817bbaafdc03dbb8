"""What the command prints while it runs."""

import os
import pty
import re
import subprocess

import pytest
from support.launch import environment, parkdv, python_command

SHORT = "bkdv", "-ts_dt", 0.01, "-ts_max_time", 0.05, "-dm_size", 512, "-dm_bounds", "-70,30"


def test_monitor_and_log_view_print_once_on_two_ranks(tmp_path):
    lines = parkdv(*SHORT, "-ts_monitor", "-log_view", "-o", tmp_path, ranks=2).stdout
    times = re.findall(r"^\d+ TS dt 0.01 time (\S+)", lines, re.MULTILINE)
    assert times == ["0.01", "0.02", "0.03", "0.04", "0.05"]
    for event in ("Transforms: row pass", "Communication: transposes", "I/O: checkpoints"):
        (row,) = re.findall(rf"{event} +(\d+) +(\S+) +(\S+) +(\S+)", lines)
        assert int(row[0]) > 0 and float(row[1]) >= float(row[2]) and float(row[3]) >= 1
    assert sum(map(float, re.findall(r"(\S+)%$", lines, re.MULTILINE))) == pytest.approx(100, abs=1)


def test_quiet_prints_nothing_and_an_ascii_log_does_no_harm(tmp_path):
    done = parkdv(*SHORT, "-quiet", "-o", tmp_path / "a")
    assert done.stdout == done.stderr == ""
    assert (
        "Finished" in parkdv(*SHORT, "-o", tmp_path / "b", env={"PYTHONIOENCODING": "ascii"}).stdout
    )


@pytest.mark.parametrize(("ranks", "terminal"), [(None, True), (2, True), (2, False)])
def test_progress_is_a_bar_on_a_terminal_and_plain_lines_in_a_log(tmp_path, ranks, terminal):
    reader, writer = pty.openpty() if terminal else os.pipe()
    words = "-m", "parkdv", "bkdv", "-eps", 1e-3, "-ts_max_time", 1e4, "-o", tmp_path
    with subprocess.Popen(
        python_command(*words, ranks=ranks),
        env=environment(TERM="xterm"),
        stdin=subprocess.DEVNULL,
        stdout=writer,
        stderr=subprocess.DEVNULL,
    ) as process:
        os.close(writer)
        text = b""
        while b" left" not in text:
            text += (more := os.read(reader, 4096))
            assert more
        process.terminate()
    os.close(reader)
    assert bool(re.search(rb"\r\[[#-]{20}\]", text)) == terminal == (b"\r" in text)


def test_commands_and_their_misspellings():
    assert "resume RUN" in parkdv("-help").stdout
    assert "-ts_rtol" in parkdv("bkdv", "--help").stdout
    assert "Did you mean resume?" in parkdv("resum", status=2).stderr
