"""Options files as people save them, and the decoding of text."""

import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parkdv.options import parsing
from parkdv.options.table import TABLE
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

CLEAN = "-eps 0.05\n-dm_bounds -10,10.5\n-o été #2\n-ts_monitor\n-initial 2 sech(x)^2 -1\n"
MEANT = {
    "eps": 0.05, "dm_bounds": (-10, 10.5), "o": "été", "ts_monitor": True,
    "initial": "2 sech(x)^2 -1",
}  # fmt: skip
SAVED = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "blanks and comments": "# a\n\n% b\n" + CLEAN.replace("\n", " \t\n\n  ").replace("05", "05#c"),
    "one line": CLEAN.replace("#2", "").replace("\n", " "),
    "from a shell script": CLEAN.replace("\n", " \\\n"),
    "decimal commas": CLEAN.replace("0.05", "0,05").replace("-10,10.5", "-10;10,5"),
    "Fortran": CLEAN.replace("0.05", "5.0D-2"),
    "word processor": CLEAN.replace("-", "–").replace("–1\n", "-1\n").replace("été", "“été”"),
    "name = value": "eps = 0.05\ndm-bounds: -10, 10.5\no='été'\nTS_MONITOR=on\n" + CLEAN[-25:],
    "tabs and hard spaces": CLEAN.replace("-eps ", "-eps\t").replace("-o ", "-o\xa0"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "two encodings": "# à\n".encode("cp1252") + CLEAN.encode(),
}


def read(path, content=None, *words):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    options = parsing.parse_command_line([*words, "-options_file", str(path)])[0]
    del options["options_file"]
    return options


def refusal(path, content=None):
    with pytest.raises(InputError) as caught:
        read(path, content)
    return str(caught.value)


@pytest.mark.parametrize("form", SAVED)
def test_file_as_saved_gives_the_clean_options(tmp_path, form):
    assert read(tmp_path / "a", SAVED[form]) == MEANT


def test_command_line_overrides_a_file_which_overrides_those_it_names(tmp_path):
    (tmp_path / "base").write_text("-eps 1\n-dm_size 64\n-ts_dt 0.1\n-ts_max_time 1\n")
    options = read(
        tmp_path / "a", "-eps 2\n-dm_size 32\n-options_file base", "-eps", "3", "-ts_rtol", "1e-9"
    )
    assert options == {"eps": 3, "dm_size": 32, "ts_max_time": 1, "ts_rtol": 1e-9}


def test_table_is_found_beside_the_file_unless_that_is_ambiguous(tmp_path, monkeypatch):
    (tmp_path / "case").mkdir()
    (tmp_path / "case" / "wave.csv").touch()
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "case" / "a"
    assert read(path, "-initial wave.csv") == {"initial": str(tmp_path / "case" / "wave.csv")}
    (tmp_path / "wave.csv").touch()
    assert "both beside" in refusal(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("# a\n\n-eps nan", "line 3: -eps"),
        ("-eps 1\n-o run -overwite", "line 2: unknown option '-overwite'"),
        ("-eps # none", "line 1: -eps needs a value"),
        ("-o 'a b", "not closed"),
        ("-options_file a", "includes itself"),
        ("-options_file b", "there is no file"),
        ("", "is empty"),
        (b"\x89HDF\0\1\2\3", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_fault_is_refused_with_its_line_or_cause(tmp_path, content, cause):
    assert cause in refusal(tmp_path / "a", content)


def test_limits_of_size_nesting_and_number_hold(tmp_path):
    assert "the limit is" in refusal(tmp_path / "a", "#" * (parsing.MAX_FILE_BYTES + 1))
    for level in range(parsing.MAX_NESTING):
        (tmp_path / f"f{level}").write_text(f"-options_file f{level + 1}")
    (tmp_path / f"f{parsing.MAX_NESTING}").write_text("-eps 1")
    assert read(tmp_path / "f1") == {"eps": 1}
    assert "one more" in refusal(tmp_path / "f0")
    assert "one more" in refusal(tmp_path / "a", "-options_file f8\n" * parsing.MAX_FILES)


def test_pipe_is_refused_without_waiting_on_it(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "regular file" in refusal(tmp_path / "pipe")


def test_users_text_in_a_message_is_one_short_harmless_line():
    shown = quoted("\x1b[2J\n" + "a" * 1000)
    assert shown.isprintable() and len(shown) < 70


PIECES = st.sampled_from([*"01.,;:=#-\\'\"“ \t\n\n\x0c\xa0x", *(f"-{name} " for name in TABLE)])


@settings(max_examples=300)
@given(content=st.lists(PIECES, max_size=10).map("".join) | st.binary(max_size=30))
def test_any_file_gives_options_or_parkdvs_own_error(tmp_path_factory, content):
    try:
        options = read(tmp_path_factory.getbasetemp() / "any.options", content)
    except InputError as refused:
        assert "\n" not in str(refused)
    else:
        assert options.keys() <= TABLE.keys()
