"""Names of columns, cells and files, and exports that are known from others' accounts."""

import numpy as np
import pandas as pd
import pytest

from battbench.data.cyclers.columns.header import match
from battbench.data.cyclers.folder import read_cells
from battbench.data.cyclers.options import Options
from battbench.errors import UserError
from tests.data.cyclers import dialects
from tests.data.cyclers.dialects import arbin, by_cycle, clock, modes, simulate_log, write


@pytest.mark.parametrize(
    ("name", "role", "unit"),
    [
        ("current_in_A", "current", "a"),
        ("battCurrent_mA", "current", "ma"),
        ("I_batt (µA)", "current", "ua"),
        ("Im (A)", "current", "a"),
        ("mA", "current", "ma"),
        ("Pack Voltage [V]", "voltage", "v"),
        ("Vcell_mV", "voltage", "mv"),
        ("Seconds", "time", "seconds"),
        ("time_since_start_h", "time", "h"),
        ("Q_dis", "discharge", ""),
        ("QDchg/mAh", "discharge", "mah"),
        ("Capacity_Discharge (C)", "discharge", "coulomb"),
        ("Amp-Hours Discharge, AH", "discharge", "ah"),
        ("Ah_out", "discharge", "ah"),
        ("CapD_uAh", "discharge", "uah"),
        ("chargedCapacityInAh", "charge", "ah"),
        ("SOH_discharge_pct", "health", "pct"),
        ("n_cycles", "cycle", ""),
    ],
)
def test_a_name_by_its_parts(name, role, unit):
    found = match([name], Options()).columns
    assert {own: column.unit for own, column in found.items()} == {role: unit}


@pytest.mark.parametrize(
    "name",
    [
        *("Vu (V)", "Voltage limit (V)", "dV/dt (V/s)", "Charge Energy (Wh)", "Charge time (s)"),
        *("Max current (A)", "nominal_capacity_in_Ah", "cycle_life", "half cycle", "Ns", "V1"),
        *("Capacitance charge/µF", "Current (mA/g)", "Current density (mA/cm2)", "SOC (%)"),
    ],
)
def test_a_name_with_another_meaning(name):
    assert not match([name], Options()).columns


def test_two_channels_are_not_guessed_between(tmp_path, log):
    def columns(r):
        return {"time_s": r.t, "current_a": r.i, "Cell 1 voltage": r.v, "Cell 2 voltage": r.v}

    with pytest.raises(UserError, match="No one column of voltage"):
        read_cells(write(tmp_path / "cell.csv", log.rows, columns))


def pec(r):
    """After the samples of github.com/jepegit/cellpy."""
    return {
        "Test": 7,
        "Cell": 1,
        "Cell ID": "345_6",
        "Instruction Name": modes(r, "Idle", "I Charge", "I Disch."),
        "Total Time (Hours in hh:mm:ss.xxx)": clock(r.t),
        "Step Time (Seconds)": r.step_s,
        "Cycle Charge Time (Hours in hh:mm:ss.xxx)": clock(r.step_s),
        "Real Time": r.date.dt.strftime("%m/%d/%Y %H:%M:%S"),
        "Voltage (mV)": 1e3 * r.v,
        "Current (mA)": 1e3 * r.i,
        "Charge Capacity (mAh)": 1e3 * by_cycle(r, "qc"),
        "Discharge Capacity (mAh)": 1e3 * by_cycle(r, "qd"),
        "Open Circuit Voltage 1 (mV)": np.nan,
    }


def bitrode(r):
    return {
        "Exclude": "No",
        "Total Time, (h:m:s)": '="' + clock(r.t) + '"',
        "Cycle": 1,
        "Current, A": r.i.abs(),
        "Voltage, V": r.v,
        "Amp-Hours, AH": r.step_ah * np.sign(r.i),
        "Mode": modes(r, "REST", "CHRG", "DCHG"),
    }


def repower(r):
    """After the reader of github.com/ionworks/ionworksdata: its time restarts with each step."""
    return {
        "Cycle ID": r.cycle,
        "Step State": modes(r, "Rest", "CC Charge", "CC Discharge"),
        "Relative Time(Hour)": r.step_s / 3600,
        "System Time": r.date.dt.strftime(" %Y-%m-%d %H:%M:%S"),
        "Voltage(V)": r.v,
        "Current(A)": r.i,
    }


def autolab(r):
    return {"Time (s)": r.t, "WE(1).Potential (V)": r.v, "WE(1).Current (A)": r.i, "Index": r.n}


def indigo(r):
    """After the manual of github.com/TRI-AMDD/beep."""
    return {"time_s": r.t, "cell_current_a": r.i, "cell_voltage_v": r.v, "cell_energy_j": 1.0}


def evtol(r):
    return {
        "time_s": r.t,
        "Ecell_V": r.v,
        "I_mA": 1e3 * r.i,
        "EnergyCharge_W_h": r.qc * 4,
        "QCharge_mA_h": 1e3 * by_cycle(r, "qc"),
        "QDischarge_mA_h": 1e3 * by_cycle(r, "qd"),
        "cycleNumber": r.cycle,
    }


def neware_with_mass(r):
    """github.com/be-smith/navani/pull/53"""
    columns = dialects.neware(r)
    del columns["Chg. Cap.(mAh)"], columns["DChg. Cap.(mAh)"]
    return columns | {"DChg. Spec. Cap.(mAh/g)": 50 * r.step_ah, "Capacity(mAh)": 1e3 * r.step_ah}


def neware_with_sensors(r):
    """github.com/ImperialCollegeLondon/PyProBE/issues/139"""
    return {"V1(V)": 0.1, "Aux. ΔV(V)": 0.0, "T1(℃)": 25.0} | dialects.neware(r)


def maccor_without_days(r):
    """github.com/ROVI-org/battery-data-toolkit/pull/143"""
    return dialects.maccor(r) | {"DPt Time": r.date.dt.strftime("%H:%M:%S")}


def digatron_in_ms(r):
    """github.com/battery-data-alliance/battery-data-format/issues/65"""
    columns = dialects.digatron(r) | {"Current": r.i}
    del columns["Prog Time"]
    return columns | {"Program Duration#s": 1e3 * r.t}


def biologic_dotted_dates(r):
    """github.com/ixdat/ixdat/issues/33"""
    return dialects.biologic(r) | {"time/s": r.date.dt.strftime("%m/%d/%Y %H.%M.%S")}


def nanoseconds(r):
    """github.com/Ruifeng-Tan/BatteryLife/pull/10"""
    return {"time_in_s": 1e9 * r.t, "current_in_A": r.i, "voltage_in_V": r.v, "Q_dis_Ah": r.qd}


def basytec_with_clock(r):
    columns = dialects.basytec(r)
    del columns["~Time[h]"]
    return {"#Time[hh:mm:ss]": clock(r.t), "t-Step[h]": r.step_s / 3600} | columns


def counters_by_step(r):
    """github.com/BattGenie/battetl/issues/41, here with a charge in two steps."""
    first = (r.i > 0) & (r.step_ah < 1)
    step_ah = r.step_ah - r.step_ah.where(first).ffill().where(~first, 0)
    return arbin(r) | {"Charge_Capacity(Ah)": step_ah.where(r.i > 0, 0)}


@pytest.mark.parametrize(
    "columns",
    [
        *(pec, bitrode, repower, autolab, indigo, evtol, neware_with_mass, neware_with_sensors),
        *(maccor_without_days, digatron_in_ms, biologic_dotted_dates, nanoseconds),
        *(basytec_with_clock, counters_by_step),
    ],
)
def test_an_export_that_others_describe(tmp_path, columns):
    log = simulate_log(cycles=6)
    (one,) = read_cells(write(tmp_path / "cell.csv", log.rows, columns)).found
    np.testing.assert_allclose(one.measured.discharge_ah, log.discharge_ah, rtol=1e-3)
    np.testing.assert_allclose(one.measured.charge_ah, log.charge_ah, rtol=1e-3)
    np.testing.assert_allclose(one.measured.discharge_a, 2, rtol=1e-3)
    assert one.origin.voltage_v == pytest.approx([3.0, 4.2], abs=0.01)


def wrapped(text):
    return "".join('"' + line.replace('"', '""') + '"\r\n' for line in text.splitlines())


@pytest.mark.parametrize(
    "change",
    [
        wrapped,
        lambda text: wrapped(text.replace("Voltage (V)", '"Voltage (V)"')),
        lambda text: text.replace("Voltage (V)", '"Voltage\n(V)"'),
        lambda text: text.replace(",", "  "),
    ],
    ids=["lines in quotes", "and quotes in them", "a name of two lines", "spaces"],
)
def test_text_as_a_spreadsheet_leaves_it(tmp_path, log, change):
    text = dialects.text(lambda r: {"Time (s)": r.t, "Voltage (V)": r.v, "I (A)": r.i}, log.rows)
    (path := tmp_path / "cell.csv").write_bytes(change(text).encode())
    (cell,) = read_cells(path).cells
    np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=1e-5)


@pytest.mark.parametrize("odd", ["Lot\xa0A1", " Lot  A1\u200b", '"Lot\nA1"', '"Lot A1\r\n"'])
def test_odd_spaces_make_no_second_cell(tmp_path, odd):
    rows = [f"{odd if n in (3, 4) else 'Lot A1'},{n},{2 - n / 100}\n" for n in range(1, 9)]
    rows += [f"B,{n},1.5\n" for n in range(1, 4)]
    (path := tmp_path / "all.csv").write_bytes(f"cell,cycle,discharge_ah\n{''.join(rows)}".encode())
    found = {cell.id: len(cell.record.cycle) for cell in read_cells(path).cells}
    assert found == {"Lot A1": 8, "B": 3}


def test_a_table_with_a_row_for_each_step(tmp_path):
    steps = [(n, *step) for n in (1, 2, 3) for step in (("CC Chg", 2.1), ("CC DChg", 2 - n / 100))]
    frame = pd.DataFrame(steps, columns=["Cycle Index", "Step Type", "Capacity(Ah)"])
    frame.to_csv(tmp_path / "a.csv")
    assert read_cells(tmp_path).cells[0].record.discharge_ah.tolist() == [1.99, 1.98, 1.97]


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        (arbin, ["12_30_23_K2", "1_2_24_K2", "2_1_24_K2"]),
        (arbin, ["20231230", "20240102", "20240201"]),
        (dialects.plain, ["K2_30.12.2023", "K2_02.01.2024", "K2_01.02.2024"]),
    ],
)
def test_files_named_by_date_are_one_cell(tmp_path, columns, names):
    log = simulate_log(cycles=3)
    for name, (_, r) in zip(names, log.rows.groupby("cycle"), strict=True):
        write(tmp_path / f"{name}.csv", r.assign(t=r["dt"].cumsum()), columns)
    (cell,) = read_cells(tmp_path).cells
    np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=1e-5)


@pytest.mark.parametrize("names", [["2024-01-05_A", "2024-02-01_B"], ["R_1_2_10", "R_1_3_10"]])
def test_cells_that_only_look_like_that_stay_apart(tmp_path, names):
    for seed, name in enumerate(names):
        write(tmp_path / f"{name}.csv", simulate_log(seed=seed).rows)
    assert [cell.id for cell in read_cells(tmp_path).cells] == names
