"""Text tables as people save them give the wave that they hold, or name what is wrong."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.initial import error, pulse, refusal, start, swell

from parkdv.initial.files import text
from parkdv.runtime.errors import InputError

X = np.linspace(-np.pi, np.pi, 48, endpoint=False)


def rows(form="{!r},{!r}", x=X, wave=swell):
    return [form.format(*row) for row in zip(x.tolist(), wave(x).tolist(), strict=True)]


def joined(*parts, end="\n"):
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    return end.join(lines) + end


def commas(lines):
    return [line.replace(".", ",") for line in lines]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "wave.csv"

    def write(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


TITLED = joined("Élévation à t = 0", "x,eta", rows())
SAVED = {
    "commas": joined(rows()),
    "tabs": joined(rows("{!r}\t{!r}")),
    "aligned by tabs": joined(rows("{!r}\t\t{!r}")[:20], rows("{!r}\t{!r}")[20:]),
    "aligned by spaces": joined(rows("{:25.16e} {:25.16e}")),
    "comma and space": joined(rows("{!r}, {!r}")),
    "semicolons": joined(rows("{!r};{!r};")),
    "Markdown": joined("| x | η |", "|---|---|", rows("| {!r} | {!r} |")),
    "decimal commas and semicolons": joined("sep=;", "x;eta", commas(rows("{!r};{!r}"))),
    "decimal commas and spaces": joined(commas(rows("{!r} {!r}"))),
    "decimal commas in quotes": joined(row.replace("|", ",") for row in commas(rows('"{}"|"{}"'))),
    "Fortran": joined("  48", (row.replace("E", "D") for row in rows(" {:.16E} {:.16E}"))),
    "Fortran without E": joined(re.sub(r"E(.)", r"\g<1>0", r) for r in rows("{:.16E} {:.16E}")),
    "typeset minus": joined(row.replace("-", "−") for row in rows()),
    "title and header": TITLED,
    "title with numbers": joined("Run 3, 2024-01-05", "N 48", "48 0.1 7", rows("{!r} {!r}")),
    "units": joined("x (m)  eta (m)", "-----  -----", rows("{!r} {!r}")),
    "swapped columns": joined("# eta x", rows("{1!r} {0!r}")),
    "pandas index": joined(",x,eta", (f"{i},{row}" for i, row in enumerate(rows()))),
    "pandas header": joined("0,1", rows()),
    "pandas header and index": joined(",0,1", (f"{i},{row}" for i, row in enumerate(rows()))),
    "pandas index alone": joined(f"{i + 5},{row}" for i, row in enumerate(rows())),
    "pandas series": joined(",0", rows()),
    "two rows": joined(" ".join(rows("{0!r}")), " ".join(rows("{1!r}"))),
    "two rows with decimal commas": joined(commas(";".join(rows(f)) for f in ("{0!r}", "{1!r}"))),
    "two rows with names": joined(
        "Run 3",
        ",".join(["", *map(str, range(len(X)))]),
        ",".join(["eta", *rows("{1!r}")]),
        ",".join(["x", *rows("{0!r}")]),
    ),
    "R row names": joined('"x" "u"', (f'"{i}" {r}' for i, r in enumerate(rows("{!r} {!r}")))),
    "more columns": joined("t,x,depth,η,note", rows("0,{!r},7.5,{!r},ok")),
    "comments and empty rows": joined("% a", rows()[:9], ["", ",", "! b"], rows("{},{} # c")[9:]),
    "repeated header": joined("x,eta", rows()[:9], "x,eta", rows()[9:]),
    "footer": joined(rows(), "", "Total,12.5", "end of data"),
    "no last newline": joined(rows()).rstrip(),
    "CRLF": joined(rows(), end="\r\n") + "\x1a",
    "CR": joined(rows(), end="\r"),
    "byte-order mark": joined(rows()).encode("utf-8-sig"),
    "UTF-16": TITLED.encode("utf-16"),
    "UTF-16 without a mark": TITLED.encode("utf-16-be"),
    "UTF-32": TITLED.encode("utf-32"),
    "Windows-1252": TITLED.encode("cp1252"),
    "Windows-1251": joined("Высота волны", rows()).encode("cp1251"),
    "descending": joined(rows()[::-1]),
    "x to six digits": joined(rows("{:.6g},{!r}")),
    "x to three decimals": joined(rows("{:.3f},{!r}")),
    "end point repeated": joined(rows(x=np.append(X, np.pi))),
    "all at once": joined(
        "Mesure", "x;η", commas(rows("{:.6g};{:.16E}", np.append(X, np.pi))[::-1]), end="\r\n"
    ).encode("utf-16"),
}


@pytest.mark.parametrize("form", SAVED)
def test_table_as_saved_gives_the_clean_wave(save, form):
    data = start(save(SAVED[form]))
    assert data.bounds == (-np.pi, np.pi) and not data.localized
    assert error(data, swell) < 1e-13
    assert len(data.notes) == ("x to" in form or form == "all at once")


def test_two_long_rows_are_read(save):
    x = np.linspace(-8, 8, 4001)
    data = start(save(joined(",".join(rows(form, x, pulse)) for form in ("{0!r}", "{1!r}"))))
    assert error(data, pulse) < 1e-12


@pytest.mark.parametrize(("header", "first"), [([], 0), (["0,1"], 0), (["0,1"], 1), (["0,1"], 20)])
def test_pandas_header_is_told_from_the_point_0_1(save, header, first):
    def wave(x):
        return np.cos(np.pi * x / 16) if first == 0 else np.sin(np.pi * x / 16)

    data = start(save(joined(header, rows("{:g},{:.17g}", np.arange(32.0) + first, wave))))
    assert data.bounds == (first, first + 32) and error(data, wave) < 1e-13


@pytest.mark.parametrize(
    ("header", "x", "eta"),
    [
        ("depth;Time (s);Gauge 1 [m];Gauge 2 [m]", "time", "Gauge 2"),
        ("depth;Time (s);Gauge 1 [m];Gauge 2 [m]", "Time (s)", 4),
        ("t;x;eta;eta_smooth", None, "eta_smooth"),
        ("x;s;depth;eta", "s", None),
        ("# no names", 2, "4"),
        ("0;1;2;3", 1, 3),
    ],
)
def test_columns_are_chosen_by_name_or_number(save, header, x, eta):
    path = save(joined(header, rows("7;{!r};0.5;{!r}")))
    assert error(start(path, initial_x=x, initial_eta=eta), swell) < 1e-13
    assert "'wave'" in refusal(path, initial_x=x, initial_eta="wave")


def test_six_digits_of_x_recover_the_papers_grid(save):
    x = -400 * np.pi + np.arange(2**15) * (800 * np.pi / 2**15)
    data = start(save(joined(rows("{:.6g} {:.15g}", x, pulse))))
    assert error(data, pulse) < 1e-12


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_thousands_separators_are_told_from_decimal_marks(save, marks):
    x = 250.0 * np.arange(-8, 8)
    lines = rows("{:,.2f}\t{:,.9f}", x, lambda x: 1500 * np.cos(np.pi * x / 2000))
    data = start(save(joined(lines).translate(str.maketrans(",.", marks))))
    assert data.bounds == (-2000, 2000)
    assert error(data, lambda x: 1500 * np.cos(np.pi * x / 2000)) < 1e-8


def with_row(index, row):
    lines = rows()
    lines[index] = row.format(*lines[index].split(","))
    return joined("x,eta", lines)


FAULTS = {
    "line 12: η is 'NaN'": with_row(10, "{},NaN"),
    "line 12: η is missing": with_row(10, "{},"),
    "line 12: η is '#DIV/0!'": with_row(10, "{},#DIV/0!"),
    "line 12: η is '******'": with_row(10, "{},******"),
    "line 12: η is '(1+2j)'": with_row(10, "{},(1+2j)"),
    "line 12: x = -1.8326 and η = inf": with_row(10, "{},1e999"),
    "line 12: 'see notes' is not a row": with_row(10, "see notes"),
    "line 12: '-1.8,0,5' is not a row": with_row(10, "-1.8,0,5"),
    "line 12: η is '0,5', but other rows": with_row(10, '{},"0,5"'),
    "line 2: 'n/a,": with_row(0, "n/a,{1}"),
    "line 2: '-3.141592653589793,oops'": with_row(0, "{},oops"),
    "line 1: 'about 1,": joined("about 1,0", rows(x=np.arange(2.0, 50))),
    "line 49: 'NA,": with_row(47, "NA,{1}"),
    "line 49: '3.0' is not a row": with_row(47, "3.0"),
    "line 11: x has a gap": joined(rows()[:10], rows()[11:]),
    "line 11: x = -1.963495408 is repeated": joined(rows()[:10], rows()[9:]),
    "line 12: x is uneven: it steps": joined(rows(x=X + 0.01 * (X[10] < X))),
    "x is uneven: it is 0.00": joined(rows(x=X + 2e-4 * X**2)),
    "(line 40) and": joined(rows()[:40]),
    "has 3 columns of numbers": joined(rows("{!r},{!r},1")),
    "separate them by semicolons": joined(commas(rows("{:.3f},{:.3f}"))),
    "for thousands or for decimals": joined(f"{i},000;{i % 3}" for i in range(1, 10)),
    "has 4 rows": joined(rows()[:4]),
    "no rows of two numbers": joined(rows("{1!r}")),
    "η is zero": joined(rows("{!r},0")),
    "damaged or cut short": b"PK\x03\x04\x14\x00",
    "column 11: η is 'NaN'": joined(
        ",".join(map(str, v)) for v in (X, np.where(X[10] == X, "NaN", X))
    ),
    "not a text file": bytes(range(256)),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_fault_is_refused_with_its_line_or_cause(save, cause):
    assert cause in refusal(save(FAULTS[cause]))


def test_limits_are_refused_before_parsing(save):
    assert "lines, the limit" in refusal(save("\n" * (text.MAX_LINES + 1)))
    assert "two columns" in refusal(save("1.5 " * text.MAX_LINE_LENGTH))
    path = save("")
    with path.open("r+b") as file:
        file.truncate(2**36)
    assert f"the limit is {text.MAX_BYTES:,}" in refusal(path)


def value_or_own_error(path):
    try:
        data = start(path)
    except InputError as refused:
        assert "\n" not in str(refused)
    else:
        assert data.spacing > 0
        assert np.isfinite(data.values(np.linspace(*data.bounds, 9))).all()


PIECES = st.sampled_from([*"0159.,;\t \n\n\"'-+eD#|x(", "nan", "1e308", "1e-320", "eta", "\r", "é"])
NOISE = st.lists(PIECES, max_size=30).map("".join)


@settings(max_examples=150)
@given(NOISE.map(str.encode) | st.binary(max_size=60))
def test_any_file_gives_a_value_or_parkdvs_own_error(save, content):
    value_or_own_error(save(content))


@settings(max_examples=200)
@given(st.sampled_from(list(SAVED.values())), st.floats(0, 1), st.integers(0, 30), NOISE)
def test_any_damage_to_a_table_gives_a_value_or_parkdvs_own_error(save, table, at, cut, noise):
    table = table.encode() if isinstance(table, str) else table
    at = int(at * len(table))
    value_or_own_error(save(table[:at] + noise.encode() + table[at + cut :]))


@settings(max_examples=100)
@given(st.floats(), st.floats(), st.lists(st.floats(), min_size=8, max_size=12))
def test_any_numbers_give_a_value_or_parkdvs_own_error(save, origin, step, eta):
    value_or_own_error(save(joined(f"{origin + j * step!r} {v!r}" for j, v in enumerate(eta))))
