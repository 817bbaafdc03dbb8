"""Errors name keywords in Python, and flags on the command line."""

import ast
import inspect
import re

import pytest
from support.launch import ROOT

from parkdv.options.keywords import as_keywords, listing_options, naming_flags, naming_keywords
from parkdv.options.parsing import parse_keywords
from parkdv.options.table import TABLE
from parkdv.runtime.errors import InputError, NumericsError


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("past -ts_max_time 5. Raise -dm_size.", "past ts_max_time=5. Raise dm_size."),
        ("with -eps -1e-05, it grows", "with eps=-1e-05, it grows"),
        ("-dm_bounds -4,4.5 is short", "dm_bounds=(-4, 4.5) is short"),
        ("Give -dm_bounds A,B.", "Give dm_bounds=(A, B)."),
        ("Use -dm_size 2^15 or more", 'Use dm_size="2^15" or more'),
        ("run -perturbation linear.", 'run perturbation="linear".'),
        ("Use -perturbation -k^2.", 'Use perturbation="-k^2".'),
        ("Use -ts_frame lab.", 'Use ts_frame="lab".'),
        ("Give other -initial data.", "Give other initial data."),
        ("Replace it with -overwrite, or use -o.", "Replace it with overwrite=True, or use `o`."),
        ("cannot change -dm_dealias to 'True'", "cannot change dm_dealias to 'True'"),
        ("Raise -dm_size (-dry_run shows it).", "Raise dm_size (dry_run shows it)."),
        ("the run's -eps and the ranks' -mu", "the run's eps and the ranks' mu"),
        ("-eps: 'a -eps 2' is bad. Try -eps 2.", "eps: 'a -eps 2' is bad. Try eps=2."),
        ('-eps: "it\'s -mu" is bad', 'eps: "it\'s -mu" is bad'),
        ("Use parkdv resume, or -overwrite.", "Use parkdv resume, or overwrite=True."),
        ("Run parkdv j -order 2, or give -mu 1.", "Run parkdv j -order 2, or give mu=1."),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert as_keywords(flags) == keywords == as_keywords(keywords)


@pytest.mark.parametrize(
    "message",
    [
        "Run parkdv resume RUN -ts_max_time 5.",
        "Run parkdv resume 'it'\"'\"'s my run' -ts_max_time 5.",
        "parkdv j -order 2 computes it",
        "run parkdv bkdv -quiet -perturbation -k^2 -ts_max_time 1/E -o DIR.",
        "Run parkdv post field runs/a.1 -dm_size 3.",
        "parkdv post NAME -help lists them",
        "Raise ulimit -f, or a -time, or the half-order of 2*x-eps",
    ],
)
def test_commands_and_other_words_stay_as_they_are(message):
    assert as_keywords(message) == message


def messages():
    """Every string in the source, with 5 for each value that it formats."""
    for path in (*(ROOT / "parkdv").rglob("*.py"), *(ROOT / "postprocess").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Raise):
                for part in getattr(node.exc, "args", ()):
                    pieces = part.values if isinstance(part, ast.JoinedStr) else [part]
                    yield "".join(
                        str(each.value) if isinstance(each, ast.Constant) else "5"
                        for each in pieces
                    )


def test_no_message_keeps_a_flag_outside_a_command():
    flag = re.compile(rf"(?<![\w-])-({'|'.join(TABLE)})\b")
    flagged = list(filter(flag.search, messages()))
    assert len(flagged) > 30
    for message in flagged:
        for clause in re.split(r"[.,;:] ", as_keywords(message)):
            assert not flag.search(re.split(r"parkdv |bkdv -", clause)[0]), message


def test_the_error_stays_the_same_object():
    error = NumericsError("Give a later -time, or -ts_dt 0.1.")
    error.known_to_ranks = 4

    @naming_keywords("time")
    def fail(a, b=1):
        with naming_keywords():
            raise error

    with pytest.raises(NumericsError) as caught:
        fail(0)
    assert caught.value is error and error.known_to_ranks == 4
    assert str(error) == "Give a later time, or ts_dt=0.1."
    assert str(inspect.signature(fail)) == "(a, b=1)"
    with pytest.raises(ValueError, match="-eps 1"), naming_keywords():
        raise ValueError("-eps 1 is not parkdv's message")


def test_a_command_keeps_its_flags_until_it_ends():
    parse = naming_keywords()(parse_keywords)
    with pytest.raises(InputError, match=r"'-epsilon'. Did you mean -eps\?"), naming_flags():
        parse({"epsilon": 1})
    with pytest.raises(InputError, match=r"'epsilon'. Did you mean eps\?"):
        parse({"epsilon": 1})
    with pytest.raises(InputError, match=r"'zzz'. help\(parkdv.solve\) lists the options"):
        parse({"zzz": 1})


def test_a_docstring_can_list_every_option():
    @listing_options
    def solve(**options):
        """Solve it."""

    assert solve.__doc__.startswith("Solve it.\n\n")
    assert re.findall(r"^  (\w+)", solve.__doc__, re.MULTILINE) == list(TABLE)
    assert "-ts_" not in solve.__doc__
