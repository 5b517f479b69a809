import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from battbench.questions.report import report
from battbench.reports.workbook import workbook_bytes
from tests.fades import dated, fading


def opened(tables):
    return openpyxl.load_workbook(io.BytesIO(workbook_bytes(tables)))


def column(values):
    return opened({"a": pd.DataFrame({"x": values, "row": 1})})["a"]["A"][1:]


def test_users_text_stays_what_it_was():
    texts = ["=cmd|' /C calc'!A0", "{=1+1}", "007", "1e5", "2025-01-06", "https://example.org/a"]
    texts += ["+1", "@a", "TRUE", " 电池 ", "<r><t>a & b</r>", "#N/A", "a\nb"]
    cells = column(texts)
    assert [cell.value for cell in cells] == texts
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
    assert opened({"a": pd.DataFrame({"=1+1": [1]})})["a"]["A1"].data_type == "s"


def test_text_that_no_sheet_can_hold_is_cut_or_replaced():
    long, broken = column(pd.Series(["x" * 40_000, "a\udcffb"], dtype=object))
    assert (len(long.value), broken.value) == (32_767, "a?b")


@pytest.mark.parametrize(
    ("values", "number_format"),
    [([812.4, 95.0], "0"), ([0.9132, 0.5], "0.000"), ([0.01634, 0.02], "0.0000"), ([3, 4], "0")],
)
def test_numbers_keep_their_value_and_show_a_few_digits(values, number_format):
    cells = column(values)
    assert [cell.value for cell in cells] == values
    assert {cell.number_format for cell in cells} == {number_format}


def test_what_is_unknown_is_empty():
    values = [np.nan, np.inf, None, pd.NaT, pd.NA, np.bool_(False), np.int64(0)]
    assert [cell.value for cell in column(values)] == [*[None] * 5, False, 0]


def test_dates_are_dates():
    days = column([datetime.date(2025, 1, 6), np.datetime64("2025-01-06"), None])
    assert [cell.value for cell in days] == [*[datetime.datetime(2025, 1, 6)] * 2, None]
    assert days[0].number_format == "yyyy-mm-dd"
    (moment,) = column([pd.Timestamp("2025-01-06 08:30", tz="UTC")])
    assert moment.value == datetime.datetime(2025, 1, 6, 8, 30)
    assert moment.number_format == "yyyy-mm-dd hh:mm"


def test_each_table_has_a_sheet_under_a_name_that_excel_allows():
    names = ["a/b: [c]?", "x" * 40, "X" * 41, "", "'q'"]
    book = opened(dict.fromkeys(names, pd.DataFrame()))
    assert book.sheetnames == ["a b   c", "x" * 31, "X" * 29 + " 2", "table", "q"]


def test_a_reports_workbook_has_real_dates_in_every_sheet():
    found = report([dated(fading(f"00{n}", 500 + 20 * n)).until(300) for n in range(3)])
    book = opened(found.tables())
    for sheet in (book["cells"], book["schedule"]):
        first = {title.value: cell for title, cell in zip(sheet[1], sheet[2], strict=True)}
        assert sheet["A2"].value == "000"
        assert first["end_date"].value.date().isoformat() == found.forecasts[0].end_date
        assert sheet.freeze_panes == "B2"
    assert book["notes"].column_dimensions["C"].width > 60
