"""What cannot be true is corrected or named, and what is merely unusual raises no alarm."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from battbench.data.cyclers.folder import cell_from_table, read_cells
from battbench.errors import UserError
from tests.data.cyclers import dialects
from tests.data.cyclers.dialects import arbin, plain, simulate_log, write


def same_capacities(cell, log, rtol=1e-4):
    np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=rtol)


def with_counters(r):
    return plain(r) | {"charge_ah": r.qc, "discharge_ah": r.qd}


def with_dates(r):
    return plain(r) | {"date": r.date}


def in_rows(r, rows, **values):
    return r.assign(**{name: r[name].mask(r.n.isin(rows), value) for name, value in values.items()})


CORRECTED = {
    "ms, by the dates": (with_dates, lambda r: r.assign(t=1e3 * r.t), "dates it is in ms"),
    "ms, by the counter": (with_counters, lambda r: r.assign(t=1e3 * r.t), "it is in ms"),
    "min": (with_counters, lambda r: r.assign(t=r.t / 60), "capacity it is in min"),
    "h": (with_counters, lambda r: r.assign(t=r.t / 3600), "capacity it is in h"),
    "mV": (dialects.maccor, lambda r: r.assign(v=1e3 * r.v), "'Volts' should be in V"),
    "V": (dialects.neware_old, lambda r: r.assign(v=r.v / 1e3), "should be in mV"),
    "leads": (plain, lambda r: r.assign(v=-r.v), "negative throughout"),
    "drop-out": (plain, lambda r: in_rows(r, [40, 90], v=0.0), "2 lone readings of 'voltage_v'"),
    "overflow": (plain, lambda r: in_rows(r, [40], i=9999.0), "1 lone readings of 'current_a'"),
    "dead current": (arbin, lambda r: r.assign(i=r.i * (r.cycle < 3)), "while the capacity"),
    "zero times": (plain, lambda r: in_rows(r, range(35, 42), t=0.0), "7 rows have a stray"),
    "huge times": (plain, lambda r: in_rows(r, [35, 36], t=4e9), "2 rows have a stray"),
    "step time": (plain, lambda r: r.assign(t=r.step_s), "restarts with each step"),
}


@pytest.mark.parametrize("fault", CORRECTED)
def test_what_the_file_settles_is_corrected_aloud(log, fault):
    columns, change, note = CORRECTED[fault]
    cell = cell_from_table(columns(change(log.rows)), nominal_ah=2)
    same_capacities(cell, log)
    np.testing.assert_allclose(cell.record.discharge_a, 2, rtol=1e-3)
    np.testing.assert_allclose(cell.record.discharge_curves.span_v, [[4.09, 3.0]] * 4, atol=0.01)
    assert note in " ".join(cell.notes)


def test_the_users_unit_is_never_overruled(log):
    cell = cell_from_table(with_dates(log.rows.assign(t=2 * log.rows.t * 30)), columns="time=:s")
    assert cell.record.discharge_ah[0] == pytest.approx(120, rel=1e-3)


@pytest.mark.parametrize(
    ("columns", "change", "words"),
    [
        (plain, lambda r: r.assign(t=500 * r.t), "--columns time=:ms"),
        (plain, lambda r: r.assign(t=r.t / 60), "--columns time=:min"),
        (plain, lambda r: r.assign(i=1e3 * r.i), "--columns current=:mA"),
        (with_dates, lambda r: r.assign(t=10 * r.t), "--columns time=none"),
        (plain, lambda r: r.assign(i=0.0), "'current_a' is 0 throughout"),
        (plain, lambda r: r.assign(v=r.v * (r.cycle < 3)), "'voltage_v' is dead"),
        (lambda r: plain(r) | {"temp_c": -3276.8}, lambda r: r, "'temp_c' cannot be true"),
    ],
)
def test_what_it_does_not_settle_is_named(log, columns, change, words):
    assert words in " ".join(cell_from_table(columns(change(log.rows))).notes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda r: r.assign(v=r.v * (r.n < 28)), "'voltage_v' is dead"),
        (lambda r: r.assign(v=r.v * (r.n < 40))[:54], "'voltage_v' is dead"),
        (lambda r: r.assign(v=3.3), "'voltage_v' is dead"),
        (lambda r: r.assign(i=1e3 * r.i), "'discharge_ah'.*'current_a'.*--columns"),
    ],
)
def test_what_cannot_be_read_is_refused_by_its_column(log, change, words):
    with pytest.raises(UserError, match=words):
        cell_from_table(with_counters(change(log.rows)))


@pytest.mark.parametrize("columns", [plain, arbin, dialects.maccor, dialects.neware_old])
@pytest.mark.parametrize(
    ("capacity_ah", "voltage", "rate"),
    [
        (2e-4, lambda v: 1.24 * (v - 2.995), 0.02),
        (0.004, lambda v: (v - 3.6) / 10, 1.0),
        (0.04, lambda v: 3.2 + ((v - 3.6) / 2).round(2), 10.0),
        (560.0, lambda v: v, 0.5),
        (100.0, lambda v: 13 * v, 1.0),
        (280.0, lambda v: 350 * v, 0.25),
    ],
    ids=["half cell", "symmetric", "coin cell", "prismatic", "48 V", "1500 V"],
)
def test_ordinary_cells_raise_no_alarm(columns, capacity_ah, voltage, rate):
    log = simulate_log(capacity_ah=capacity_ah)
    r = log.rows
    r = r.assign(v=voltage(r.v), i=rate * r.i, t=r.t / rate, step_s=r.step_s / rate)
    r["date"] = dialects.START + pd.to_timedelta((r.t + 40_000 * (r.n > 2)).round(), unit="s")
    cell = cell_from_table(columns(r), nominal_ah=capacity_ah)
    same_capacities(cell, log)
    assert [note for note in cell.notes if " --" in note or "cannot" in note] == []
    assert cell.record.series.voltage_v.max() == pytest.approx(r.v.max(), rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("clock", ["restarts", "runs on"])
@pytest.mark.parametrize("chosen", ["auto", "unsigned"])
def test_a_log_of_discharges_alone(log, sign, clock, chosen):
    r = log.rows[log.rows.i < 0]
    r = r.assign(i=sign * r.i, t=r.step_s - r["dt"] if clock == "restarts" else r.t)
    cell = cell_from_table(plain(r), current_sign=chosen)
    np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah * 23 / 24, rtol=1e-4)


def test_a_file_for_each_discharge_with_its_rests(tmp_path, log):
    for cycle, r in log.rows[log.rows.step > 2].groupby("cycle"):
        write(tmp_path / "cell" / f"{cycle:05d}.csv", r.assign(t=r.t - r.t.min()))
    same_capacities(read_cells(tmp_path).cells[0], log)


def pulsed(current_a, step_s=1.0, resistance_ohm=0.05):
    """A 2 Ah cell under any current, from full."""
    charged = 1 + np.cumsum(current_a) * step_s / 7200
    voltage_v = 3.2 + charged + resistance_ohm * current_a
    time_s = step_s * np.arange(len(current_a))
    return {"time_s": time_s, "current_a": current_a, "voltage_v": voltage_v}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("resistance_ohm", [0.02, 0.2])
@pytest.mark.parametrize("seed", range(3))
def test_a_drive_cycle_is_one_discharge(seed, resistance_ohm, sign):
    rng = np.random.default_rng(seed)
    current_a = np.repeat(rng.normal(-1, 2, 400), rng.integers(3, 30, 400))
    columns = pulsed(current_a, resistance_ohm=resistance_ohm)
    cell = cell_from_table(columns | {"current_a": sign * current_a})
    drawn_ah = -current_a[current_a < 0].sum() / 3600
    assert cell.record.discharge_ah == pytest.approx([drawn_ah], rel=0.03)


def test_pulses_with_rests_and_a_label_each_are_one_discharge():
    current_a = np.tile(np.r_[np.zeros(30), np.full(18, -2.0)], 19)
    labels = {"cycle": np.arange(len(current_a)) // 48}
    cell = cell_from_table(pulsed(current_a, 10.0, 0.2) | labels)
    assert cell.record.discharge_ah == pytest.approx([1.9])


@pytest.mark.parametrize("relaxes", [False, True])
def test_a_charge_that_steps_down_is_no_discharge(relaxes):
    current_a = np.r_[np.full(30, 6.0), np.ones(30)]
    voltage_v = np.r_[np.linspace(3.3, 3.6, 30), np.linspace(3.3, 3.4, 30)]
    columns = {"time_s": 10.0 * np.arange(60), "current_a": current_a, "voltage_v": voltage_v}
    if relaxes:
        voltage_v[30:36] = np.linspace(3.58, 3.33, 6)
        columns |= {"charge_ah": np.cumsum(current_a) / 360, "discharge_ah": 0.0}
    assert not len(cell_from_table(columns).record.cycle)


@pytest.mark.parametrize(("night", "leap"), [("2024-03-31", 1), ("2024-10-27", -1)])
def test_summer_time(log, night, leap):
    date = pd.Timestamp(night) + pd.to_timedelta((log.rows.t - 1800).round(), unit="s")
    date += pd.to_timedelta(leap * (log.rows.n > 40), unit="h")
    columns = {"date": date, "current_a": log.rows.i, "voltage_v": log.rows.v}
    same_capacities(cell_from_table(columns), log, 1e-3)


def test_a_reference_electrode(log):
    r = log.rows
    columns = {"time/s": r.t, "Ewe/V": r.v + 0.1 * r.v, "Ece/V": 0.1 * r.v, "I/mA": 1e3 * r.i}
    for ignored, lowest_v in (({}, 3.0), ({"counter_electrode": None}, 3.3)):
        cell = cell_from_table(columns, columns=ignored)
        assert cell.record.discharge_curves.span_v[0, 1] == pytest.approx(lowest_v, abs=0.01)


def _dates(spelling):
    return lambda r: r.date.dt.strftime(spelling)


CLOCKS = {
    "elapsed": lambda r, name, size: {name: r.t / size},
    "and dates": lambda r, name, size: {name: r.t / size, "Date_Time": r.date},
    "by cycle": lambda r, name, size: {name: r.groupby("cycle")["dt"].cumsum() / size},
    "by step": lambda r, name, size: {f"Step {name}": r.step_s / size},
    "h:m:s": lambda r, *_: {"Test Time": dialects.clock(r.t)},
    "time of day": lambda r, *_: {"Time": _dates("%H:%M:%S")(r)},
    "unix": lambda r, *_: {"timestamp": (1.7e9 + r.t).map("{:.2f}".format).str.replace(".", ",")},
    "apart": lambda r, *_: {"Date": _dates("%d.%m.%Y")(r), "Time": _dates("%H:%M:%S")(r)},
    "am, pm": lambda r, *_: {"Date": _dates("%m/%d/%Y")(r), "Time": _dates("%I:%M:%S %p")(r)},
}
COUNTERS = {
    "none": lambda r: {},
    "pair": lambda r: {"Q_chg": r.qc, "Q_dis": r.qd},
    "by step": lambda r: {"Capacity": r.step_ah},
    "net": lambda r: {"Net capacity": r.qc - r.qd},
}
SIZES = {
    "time": {"s": 1, "ms": 1e-3, "min": 60, "h": 3600},
    "current": {"A": 1, "mA": 1e-3},
    "voltage": {"V": 1, "mV": 1e-3},
    "counter": {"Ah": 1, "mAh": 1e-3},
}


@settings(max_examples=150)
@given(
    clock=st.sampled_from(sorted(CLOCKS)),
    counter=st.sampled_from(sorted(COUNTERS)),
    units=st.fixed_dictionaries({kind: st.sampled_from(sorted(SIZES[kind])) for kind in SIZES}),
    style=st.sampled_from(["{} ({})", "{}_in_{}", "{}/{}", "{}[{}]", "cell {}, {}"]),
    unstated=st.sets(st.sampled_from(sorted(SIZES))),
    misnamed=st.sampled_from([None, None, "time", "voltage"]),
    sign=st.sampled_from(["charge", "discharge", "none", "by name"]),
    marks=st.sampled_from([",.", ";,", "\t."]),
    points=st.sampled_from([12, 40]),
)
def test_one_cell_however_it_is_written(
    tmp_path_factory, clock, counter, units, style, unstated, misnamed, sign, marks, points
):
    """It gives its capacities, or a message with the flag for the cause. Never another number."""
    log = simulate_log(cycles=6, points=points)

    def name(text, kind):
        unit = next(iter(SIZES[kind])) if kind == misnamed else units[kind]
        return text if kind in unstated else style.format(text, unit)

    def columns(r):
        size = {kind: SIZES[kind][unit] for kind, unit in units.items()}
        current_a = {"charge": r.i, "discharge": -r.i}.get(sign, r.i.abs())
        return {
            **CLOCKS[clock](r, name("Time", "time"), size["time"]),
            name("Current", "current"): current_a / size["current"],
            name("Voltage", "voltage"): r.v / size["voltage"],
            **{name(n, "counter"): q / size["counter"] for n, q in COUNTERS[counter](r).items()},
            **({"State": dialects.modes(r, "R", "C", "D")} if sign == "by name" else {}),
        }

    path = tmp_path_factory.getbasetemp() / "any.csv"
    write(path, log.rows, columns, sep=marks[0], decimal=marks[1])
    is_plain = not unstated and not misnamed and sign != "none"
    try:
        (one,) = read_cells(path).found
    except UserError as error:
        assert not is_plain
        assert ("--current-sign" if "one sign" in str(error) else "a unit is wrong") in str(error)
        return
    assert one.origin.voltage_v == pytest.approx([3.0, 4.2], abs=0.01)
    found_ah = one.measured.discharge_ah
    if len(found_ah) != 6 or not np.allclose(found_ah, log.discharge_ah, rtol=0.002):
        assert not is_plain
        doubted = {"time", "current"} & {*unstated, misnamed}
        assert any(f"{role}=:" in note for role in doubted for note in one.cell.notes)


def test_millivolts_that_a_rack_could_have_as_volts(log):
    cell = cell_from_table(plain(log.rows.assign(v=350 * log.rows.v)))
    assert cell.record.series.voltage_v.max() == pytest.approx(1.47, abs=0.01)


def test_one_name_for_a_whole_test_is_no_direction(log):
    same_capacities(cell_from_table(plain(log.rows) | {"type": "discharge test"}), log)


@pytest.mark.parametrize("spelt", [lambda t: 1.7e12 + 1e3 * t, lambda t: 45_000 + t / 86400])
def test_a_time_that_is_a_date(log, spelt):
    r = log.rows
    same_capacities(cell_from_table({"time": spelt(r.t), "current_a": r.i, "voltage_v": r.v}), log)
