import json
import subprocess
import sys
from dataclasses import fields

import pytest

from battbench.data.cyclers.export import export_csv
from battbench.data.cyclers.options import Options
from battbench.runs import catalog
from tests.data.cyclers.dialects import arbin, write


def test_json(tmp_path, inspected, long_log):
    write(tmp_path / "cells" / "a.csv", long_log.rows, arbin)
    (tmp_path / "cells" / "b.csv").write_text("x,y\n1,2\n")
    content = inspected("cells", "--nominal-ah", 2)
    (cell,) = content["cells"]
    assert [cell[key] for key in ("id", "format", "cycle_life")] == ["a", "arbin", 32]
    assert cell["columns"]["current"] == {"name": "Current(A)", "unit": "A"}
    assert cell["cycles"][0] == {
        "cycle": 1,
        "charge_ah": pytest.approx(long_log.charge_ah[0]),
        "discharge_ah": pytest.approx(long_log.discharge_ah[0]),
        "left_out": False,
        "date": long_log.rows.date[long_log.rows.cycle == 1].max().isoformat(),
    }
    assert [failure["file"] for failure in content["failed"]] == ["b.csv"]


@pytest.mark.skipif(sys.platform == "win32", reason="its file names cannot hold an escape")
def test_text_and_plot_show_names_as_they_are(tmp_path, command, long_log):
    path = write(tmp_path / "[red]$\\x$\x1b[2J.csv", long_log.rows)
    status, output, _ = command("inspect", path, "--nominal-ah", 2, "--plot", "plot.svg")
    assert status == 0
    assert output.startswith("[red]$\\x$\\x1b[2J\n")
    assert "cycle 32 (limit 1.6 Ah)" in output
    assert output.count("*") > 40
    assert "<svg" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "no file or folder"),
        (["."], "no cycler file"),
        ([], "PATH"),
        ([".", "--nominal-ah", "nan"], "positive number"),
        ([".", "--columns", "curent=I"], "Did you mean 'current'"),
        ([".", "--columns", "current=I:V"], "no unit of current"),
        ([".", "--columns", "absent.yaml"], "cannot be read"),
        ([".", "--encoding", "hex"], "no encoding"),
        ([".", "--cell-table", "absent.csv"], "absent.csv"),
        ([".", "--plot", "plot.exe"], ".png"),
    ],
)
def test_a_mistake_exits_with_status_2(command, arguments, message):
    status, output, errors = command("inspect", *arguments, "--json")
    assert (status, output) == (2, "")
    assert message in errors


def test_it_imports_nothing_heavy(tmp_path, log):
    code = (
        "import sys; from battbench.cli import main; assert main(sys.argv[1:]) == 0; "
        "assert not {'torch', 'hydra', 'matplotlib', 'scipy'} & set(sys.modules)"
    )
    arguments = ["inspect", write(tmp_path / "cell.csv", log.rows), "--json"]
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, check=True)
    assert len(json.loads(done.stdout)["cells"]) == 1


def test_every_flag_has_a_key():
    keys = set(catalog.read("data", "folder")) - {"name", "path"}
    assert keys == {field.name for field in fields(Options)}


def test_a_run_on_a_folder(tmp_path, command, cells):
    for cell in cells[:10]:
        export_csv(cell, tmp_path / "mine" / f"{cell.id}.csv")
    (tmp_path / "mine" / "broken.csv").write_text("time_s,current_a\n1,2\n")
    status, _, errors = command(
        *("run", "data=folder", "data.path=mine", "data.nominal_ah=1.1", "model=variance"),
        *("data.columns='time=:s,voltage=:V'", "observe=20", "logger=none", "hydra.run.dir=out"),
    )
    assert status == 0, errors
    assert "broken.csv was left out" in errors
    assert (
        json.loads((tmp_path / "out" / "metrics.json").read_text())["test"]["cycle_life"]["n"] == 10
    )
