import datetime

import numpy as np
import pandas as pd
import pytest

from battbench import predict
from battbench.questions.schedule import schedule
from tests.fades import changed, dated, fading, stopped

LAST_DAY = datetime.date(2025, 6, 11)
"""That of cycle 400, at four a day."""


def running(name, life, cycle=400, **dates):
    return dated(stopped(fading(name, life), cycle), **dates)


def on_channel(cell, channel):
    return changed(cell, conditions={"Channel": channel})


def planned(cells, days_later=0):
    today = LAST_DAY + datetime.timedelta(days_later)
    found = schedule(cells, [predict(cell, "general") for cell in cells], today)
    return found, found.table.set_index("cell"), {note.code for note in found.notes}


def test_channels_are_free_now_soon_or_later():
    cells = [dated(fading("ended", 200)), running("soon", 430), running("late", 900)]
    found, table, _ = planned(list(map(on_channel, cells, ["007", 2.0, "A3"])))
    assert table["free"].tolist() == ["now", "within two weeks", "later"]
    assert table["channel"].tolist() == ["007", "2", "A3"]
    assert table["cycles_per_day"].tolist() == pytest.approx([4, 4, 4])
    assert table.loc["soon", "days_left"] == pytest.approx(30 / 4, abs=1.5)
    assert abs(table.loc["soon", "end_date"] - pd.Timestamp("2025-06-18")).days <= 2
    assert found.today == LAST_DAY


def test_a_file_that_stopped_has_no_end_date_and_frees_no_channel():
    _, table, codes = planned([running("fine", 900), running("quiet", 380, cycle=360)])
    assert table["status"].tolist() == ["running", "stalled"]
    assert table.loc["quiet", ["end_date", "end_date_lower", "end_date_upper", "free"]].isna().all()
    assert table.loc["quiet", "days_left"] == pytest.approx(5, abs=1.5)
    assert "stalled" in codes


def test_an_export_of_last_week_stalls_no_cell_and_counts_from_today():
    cells = [running("due", 480), running("other", 900)]
    assert planned(cells)[1].loc["due", "free"] == "later"
    found, table, codes = planned(cells, days_later=10)
    assert table["status"].tolist() == ["running", "running"]
    assert table.loc["due", "free"] == "within two weeks"
    assert found.today == LAST_DAY + datetime.timedelta(10)
    assert "old_files" in codes


def test_old_files_are_scheduled_from_their_last_day():
    found, table, codes = planned([running("a", 430), running("b", 900)], days_later=500)
    assert found.today == LAST_DAY
    assert table["free"].tolist() == ["within two weeks", "later"]
    assert "old_files" in codes


def test_a_wrong_clock_stalls_no_other_cell():
    found, table, codes = planned([running("a", 900), running("b", 900, start="2035-03-03")])
    assert table["status"].tolist() == ["running", "running"]
    assert found.today == LAST_DAY
    assert "dated_ahead" in codes


def test_a_stored_cell_is_not_stalled_between_its_check_ups():
    stored = changed(stopped(fading("stored", 900, every=30), 70), axis="days")
    _, table, _ = planned([running("a", 900), dated(stored, start="2025-03-10", per_day=1)])
    assert (LAST_DAY - table.loc["stored", "last_date"].date()).days > 30
    assert table.loc["stored", "status"] == "running"
    assert np.isnan(table.loc["stored", "cycles_per_day"])


def test_a_channel_that_has_a_new_cell_is_not_free():
    first = dated(fading("first", 100), start="2025-01-01")
    elsewhere = dated(fading("on another cycler", 200))
    cells = [on_channel(cell, "1") for cell in (first, running("second", 900), elsewhere)]
    assert planned(cells)[1]["free"].tolist() == [None, "later", "now"]


def test_without_dates_only_ended_cells_are_placed():
    _, table, codes = planned([fading("ended", 200), stopped(fading("running", 900), 300)])
    assert table["free"].tolist() == ["now", None]
    assert table["end_date"].isna().all()
    assert codes == {"no_dates"}


def test_an_untrusted_forecast_promises_no_channel():
    cell = running("stepped", 900)
    capacity_ah = cell.record.discharge_ah - 0.15 * (cell.record.cycle > 350)
    _, table, codes = planned([changed(cell, discharge_ah=capacity_ah)])
    assert table.loc["stepped", "free"] is None
    assert "date_not_trusted" in codes
