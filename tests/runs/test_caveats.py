from dataclasses import replace

import pytest

import battbench
from battbench.data.sets.conditions import of_replicates
from battbench.inputs.indicators import Indicators
from battbench.runs import catalog
from battbench.runs.caveats import caveats
from battbench.runs.citations import citations
from battbench.training.samples import Sampling


def told(cells, model="mean", **settings):
    method = battbench.method(model, **settings)
    method = replace(method, input=method.input.adapted(cells[0].record.kinds))
    return " ".join(caveats(method, cells, Sampling(observe=20)))


def changed(cells, **fields):
    return [replace(cell, record=replace(cell.record, **fields)) for cell in cells]


def test_days_are_never_pooled_with_cycles_in_silence(cells):
    by_day = changed(cells[:2], axis="days")
    assert "Days and cycles are pooled: 2 of 5" in told([*by_day, *cells[2:5]])
    assert "pooled" not in told(by_day) + told([*changed(cells[:2], axis="rows"), *cells[2:5]])


def test_a_mean_of_replicates_is_named(cells):
    assert "1 records are each the mean" in told([cells[0].with_notes(of_replicates("mean", 3))])
    assert "replicates" not in told(cells[:1])


def test_knots_beyond_a_record_are_not_passed_off_as_measured(cells):
    cut = [replace(cell, record=cell.record.until(30)) for cell in cells[:3]]
    assert "3 records end long before" in told(cut, "flagship")
    assert "long before" not in told(cells[:3], "flagship") + told(cut, "variance")


def test_a_cycle_that_outlasts_the_input_is_named_with_a_step_that_fits(cells):
    def at_step(step_s):
        return told(cells[:3], "deep_cnn", **{"input.step_s": step_s})

    note = at_step(4.0)
    assert "only the first 8 minutes" in note
    fitting_s = float(note.partition("input.step_s=")[2].partition(".")[0])
    assert "minutes" not in at_step(fitting_s)


def test_the_indicators_time_a_window_that_the_chemistry_passes_through(cells):
    view, input = cells[0].view(20), Indicators(leg="discharge")
    nmc = replace(view, series=replace(view.series, voltage_v=view.series.voltage_v + 0.6))
    place = input.axes(view)[0].values.index("charge_time_s")
    assert input(nmc)[place] == pytest.approx(input(view)[place], rel=1e-3)
    assert input(view)[place] > 0


def test_only_the_sets_of_the_chosen_cells_are_cited(cells):
    data = catalog.section("data", "all_labs") | {"where": {"lab": "KIT"}}
    (cited,) = citations({"data": data}, [replace(cells[0], source="kit")])
    assert "Luh" in cited
