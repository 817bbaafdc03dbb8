"""Excel workbooks. A sheet is read by the rules for text, as if it were saved with tabs."""

import re
import warnings
from contextlib import closing
from itertools import islice
from typing import Any

from parkdv.initial.files.binary import check_expansion, members, reporting_damage
from parkdv.initial.files.text import MAX_LINES, table_of_lines
from parkdv.initial.table import MIN_ROWS, Table
from parkdv.initial.variables import Names
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

_MAX_CELLS = 2**22  # with the empty ones; a sheet within the limit on bytes has fewer that are full


def read_xlsx(path: str, name: str, names: Names, may_have_gaps: bool) -> Table:
    """From the first visible sheet that holds a table. A formula gives its saved value."""
    import openpyxl

    check_expansion(name, sum(members(path, name).values()))
    # Through a stream, the file's name need not end in .xlsx.
    with reporting_damage(name), open(path, "rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that openpyxl leaves out
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: _lines(sheet, name) for sheet in visible}
    full = [title for title, lines in sheets.items() if _holds_a_table(lines)]
    if not full:
        raise InputError(
            f"no sheet of {name} holds {MIN_ROWS} pairs of numbers. Put x and η in two columns. If "
            "a program wrote them as formulas, open the workbook and save it, to compute them."
        )
    if len(sheets) > 1:
        name = f"the sheet {quoted(full[0])} of {name}"
    table = table_of_lines(sheets[full[0]], name, names, may_have_gaps, "row", ("\t",))
    if len(full) == 1:
        return table
    note = f"{name} is used, but {quoted(full[1])} holds numbers too. Put the right sheet first."
    return table._replace(notes=(*table.notes, note))


def _lines(sheet: Any, name: str) -> list[str]:
    # Without this, every row is padded to the size that the sheet claims, which is often wrong.
    sheet.reset_dimensions()
    lines: list[str] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        if cells > _MAX_CELLS or len(lines) >= MAX_LINES:
            raise InputError(
                f"{name} has a sheet of over {_MAX_CELLS:,} cells or {MAX_LINES:,} rows, the "
                "limit. Save x and η alone, or as .npy or HDF5."
            )
        lines.append("\t".join("" if cell is None else " ".join(str(cell).split()) for cell in row))
    return lines


def _holds_a_table(lines: list[str]) -> bool:
    numbers = re.finditer(r"(?m)(?:^|\t)[-+−]?[0-9][-+.,0-9eE]*(?=\t|$)", "\n".join(lines))
    return len(list(islice(numbers, 2 * MIN_ROWS))) == 2 * MIN_ROWS
