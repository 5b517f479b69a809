"""A small simulated test, and writers that lay it out as each instrument would."""

import datetime
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

START = datetime.datetime(2024, 3, 14, 9, 30)


@dataclass(frozen=True)
class Log:
    """Rows of a test, with the capacities that went into it."""

    rows: pd.DataFrame
    charge_ah: np.ndarray
    discharge_ah: np.ndarray


def simulate_log(cycles=4, capacity_ah=2.0, fade=0.01, seed=0, rates=(), cut_short=(), points=24):
    """Rest, charge, rest, discharge. `rates` maps a cycle to its C-rate, which costs capacity."""
    rng = np.random.default_rng(seed)
    steps, charges, discharges = [], [], []
    done = np.arange(1, points + 1) / points
    for cycle in range(1, cycles + 1):
        full_ah = capacity_ah * (1 - fade * (cycle - 1)) * (1 + rng.normal(0, 2e-4))
        rate = dict(rates).get(cycle, 1.0)
        depth = 0.4 if cycle in cut_short else 1.0
        drawn_ah = full_ah * depth * (1 - 0.1 * (rate - 1))
        charges.append(full_ah * 1.002)
        discharges.append(drawn_ah)
        for step, (current_a, moved_ah, voltage_v) in enumerate(
            [
                (0.0, 0.0, np.array([3.2, 3.25, 3.28])),
                (capacity_ah / 2, charges[-1], 3.4 + 0.8 * done**0.8),
                (0.0, 0.0, np.array([4.18, 4.17, 4.16])),
                (-capacity_ah * rate, drawn_ah, 4.1 - 1.1 * (depth * done) ** 1.5),
            ],
            start=1,
        ):
            share = np.arange(1, len(voltage_v) + 1) / len(voltage_v)
            lasted_s = 3600 * moved_ah / abs(current_a) if current_a else 180.0
            steps.append(
                {
                    "cycle": np.full(len(share), cycle),
                    "step": np.full(len(share), step),
                    "step_s": share * lasted_s,
                    "dt": np.full(len(share), lasted_s / len(share)),
                    "i": np.full(len(share), current_a),
                    "v": (voltage_v + rng.normal(0, 2e-4, len(share))).round(5),
                    "step_ah": share * moved_ah,
                }
            )
    rows = pd.DataFrame({name: np.concatenate([s[name] for s in steps]) for name in steps[0]})
    rows["t"] = rows["dt"].cumsum()
    rows["dq"] = rows.i * rows["dt"] / 3600
    rows["qc"], rows["qd"] = rows.dq.clip(lower=0).cumsum(), (-rows.dq).clip(lower=0).cumsum()
    rows["date"] = START + pd.to_timedelta(rows.t.round(), unit="s")
    rows["n"] = np.arange(1, len(rows) + 1)
    return Log(rows, np.array(charges), np.array(discharges))


def clock(seconds, days=False):
    def spelt(total_s):
        minutes, rest_s = divmod(round(total_s, 3), 60)
        hours = int(minutes // 60)
        lead = f"  {hours // 24}d {hours % 24:02d}" if days else f"{hours:02d}"
        return f"{lead}:{int(minutes % 60):02d}:{rest_s:06.3f}"

    return seconds.map(spelt)


def modes(r, rest, charge, discharge):
    return np.select([r.i > 0, r.i < 0], [charge, discharge], rest)


def us_dates(r):
    return r.date.dt.strftime("%m/%d/%Y %I:%M:%S %p")


def by_cycle(r, name):
    return r[name] - r.groupby("cycle")[name].transform("first")


def arbin(r):
    return {
        "Data_Point": r.n,
        "Test_Time(s)": r.t,
        "Date_Time": r.date,
        "Step_Index": r.step,
        "Cycle_Index": r.cycle,
        "Current(A)": r.i,
        "Voltage(V)": r.v,
        "Charge_Capacity(Ah)": r.qc,
        "Discharge_Capacity(Ah)": r.qd,
    }


def maccor(r):
    return {
        "Rec#": r.n,
        "Cyc#": r.cycle - 1,
        "TestTime": clock(r.t, days=True),
        "mAmp-hr": 1e3 * r.step_ah,
        "mAmps": 1e3 * r.i.abs(),
        "Volts": r.v,
        "State": modes(r, "R", "C", "D"),
        "DPt Time": us_dates(r),
    }


def maccor_minutes(r):
    return {
        "Rec": r.n,
        "Cycle C": r.cycle,
        "TestTime": r.t / 60,
        "Cap. [Ah]": r.step_ah,
        "Current [A]": r.i.abs(),
        "Voltage [V]": r.v,
        "Md": modes(r, "R", "C", "D"),
    }


def neware(r):
    return {
        "DataPoint": r.n,
        "Cycle Index": r.cycle,
        "Step Type": modes(r, "Rest", "CC Chg", "CC DChg"),
        "Time": clock(r.step_s),
        "Total Time": clock(r.t),
        "Current(µA)": 1e6 * r.i,
        "Voltage(V)": r.v,
        "Spec. Cap.(mAh/g)": 50 * r.step_ah,
        "Chg. Cap.(mAh)": 1e3 * r.step_ah * (r.i > 0),
        "DChg. Cap.(mAh)": 1e3 * r.step_ah * (r.i < 0),
        "Date": r.date,
    }


def neware_old(r):
    return {
        "Record Index": r.n,
        "Status": modes(r, "Rest", "CC_Chg", "CC_DChg"),
        "Cycle": r.cycle,
        "Cur(mA)": 1e3 * r.i,
        "Voltage(mV)": 1e3 * r.v,
        "CapaCity(mAh)": 1e3 * r.step_ah,
        "Relative Time(h:min:s.ms)": clock(r.step_s),
        "Absolute Time": r.date,
    }


def neware_chinese(r):
    return {
        "数据序号": r.n,
        "工步类型": modes(r, "搁置", "恒流充电", "恒流放电"),
        "总时间": clock(r.t),
        "电流(A)": r.i,
        "电压(V)": r.v,
        "容量(Ah)": r.step_ah,
        "绝对时间": r.date,
    }


def biologic(r):
    return {
        "mode": 1,
        "time/s": r.t,
        "Ewe/V": r.v,
        "<I>/mA": 1e3 * r.i,
        "(Q-Qo)/mA.h": 1e3 * (r.qc - r.qd),
        "Q charge/discharge/mA.h": 1e3 * r.step_ah * np.sign(r.i),
        "Temperature/°C": 25.5,
    }


def biologic_no_current(r):
    return {"time/s": r.t, "Ewe/V": r.v, "dq/mA.h": 1e3 * r.dq}


def tongji(r):
    return {
        "time/s": r.t,
        "control/V/mA": 1e3 * r.i,
        "Ecell/V": r.v,
        "<I>/mA": 1e3 * r.i,
        "Q discharge/mA.h": 1e3 * by_cycle(r, "qd"),
        "Q charge/mA.h": 1e3 * by_cycle(r, "qc"),
        "control/V": 0.0,
        "control/mA": 1e3 * r.i,
        "cycle number": r.cycle + 1.0,
    }


def basytec(r):
    return {
        "~Time[h]": r.t / 3600,
        "DataSet": r.n,
        "Command": modes(r, "Pause", "Charge", "Discharge"),
        "U[V]": r.v,
        "I[A]": r.i,
        "Ah[Ah]": r.qc - r.qd,
        "T1[°C]": 25.5,
    }


def novonix(r):
    return {
        "Date and Time": us_dates(r),
        "Cycle Number": r.cycle,
        "Run Time (h)": r.t / 3600,
        "Current (A)": r.i,
        "Potential (V)": r.v,
        "Capacity (Ah)": r.qc - r.qd,
    }


def digatron(r):
    return {
        "Time Stamp": us_dates(r),
        "Status": modes(r, "PAU", "CHA", "DCH"),
        "Prog Time": clock(r.t),
        "Voltage": r.v,
        "Current": 1e3 * r.i,
        "Capacity": r.qc - r.qd,
    }


def landt(r):
    return {
        "Record": r.n,
        "TestTime/Sec": r.t,
        "Voltage/V": r.v,
        "Current/mA": 1e3 * r.i,
        "Capacity/mAh": 1e3 * r.step_ah,
        "State": modes(r, "R", "C_CC", "D_CC"),
    }


def battery_archive(r):
    return {
        "Date_Time": r.date,
        "Test_Time (s)": r.t,
        "Cycle_Index": r.cycle,
        "Current (A)": r.i,
        "Voltage (V)": r.v,
        "Charge_Capacity (Ah)": by_cycle(r, "qc"),
        "Discharge_Capacity (Ah)": by_cycle(r, "qd"),
        "Environment_Temperature (C)": np.nan,
    }


def bdf(r):
    return {"Test Time / s": r.t, "Voltage / V": r.v, "Current / A": r.i, "Cycle Count / 1": 1}


def plain(r):
    return {"time_s": r.t, "current_a": r.i, "voltage_v": r.v}


def text(columns, rows, sep=",", decimal=".", title="", units=None):
    lines = pd.DataFrame(columns(rows)).to_csv(
        index=False, sep=sep, decimal=decimal, lineterminator="\n", float_format="%.9g"
    )
    names, _, body = lines.partition("\n")
    return title + "\n".join([names, *([sep.join(units)] if units else []), body])


def neware_nested(rows, sep=",", decimal="."):
    def records(r):
        return {
            "": "",
            " ": "",
            "DataPoint": r.n,
            "Time": clock(r.step_s),
            "Total Time": clock(r.t),
            "Current(A)": r.i.abs(),
            "Voltage(V)": r.v,
            "Capacity(Ah)": r.step_ah,
        }

    names, *body = text(records, rows, sep, decimal).splitlines()
    lines = [
        sep.join(["Cycle Index", "Chg. Cap.(Ah)", "DChg. Cap.(Ah)"]),
        sep.join(["", "Step Index", "Step Type", "Step Time", "Capacity(Ah)"]),
        names.replace(f"{sep} {sep}", 2 * sep),
    ]
    kinds = modes(rows, "Rest", "CC Chg", "CC DChg")
    for line, row, kind, new in zip(body, rows.itertuples(), kinds, rows.step.diff(), strict=True):
        if new and row.step == 1:
            lines.append(sep.join([str(row.cycle), "2", "2"]))
        if new:
            lines.append(sep.join(["", str(row.step), kind, "01:00:00", "2"]))
        lines.append(line)
    return "\n".join(lines) + "\n"


_DIGATRON_UNITS = ["", "", "", "[V]", "[mA]", "[Ah]"]
TEXT = {
    "arbin": ("arbin", partial(text, arbin)),
    "maccor": ("maccor", partial(text, maccor, title="Today's Date 03/20/2024\n")),
    "maccor_minutes": ("maccor", partial(text, maccor_minutes, title="Name:\tx\n\n")),
    "neware": ("neware", partial(text, neware)),
    "neware_old": ("neware", partial(text, neware_old)),
    "neware_chinese": ("neware", partial(text, neware_chinese)),
    "neware_nested": ("neware", neware_nested),
    "biologic": ("biologic", partial(text, biologic, title="EC-Lab ASCII FILE\n" + "x 1\n" * 70)),
    "biologic_no_current": ("biologic", partial(text, biologic_no_current)),
    "tongji": ("tongji", partial(text, tongji)),
    "basytec": ("basytec", partial(text, basytec, title="~Resultfile\n~\n")),
    "novonix": ("novonix", partial(text, novonix, title="[Summary]\n[End Summary]\n[Data]\n")),
    "digatron": ("digatron", partial(text, digatron, title="Type,x\n\0\n", units=_DIGATRON_UNITS)),
    "landt": ("landt", partial(text, landt)),
    "battery_archive": ("battery_archive", partial(text, battery_archive)),
    "bdf": ("bdf", partial(text, bdf)),
    "plain": ("plain", partial(text, plain)),
}
"""For each dialect, the format that it should be recognised as, and its writer."""


def write(path, rows, columns=plain, **layout):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text(columns, rows, **layout), encoding="utf-8")
    return path
