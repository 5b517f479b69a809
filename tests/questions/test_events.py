from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from battbench.data.cleaning import clean
from battbench.questions.events import event_notes, find_events
from tests.fades import changed, dated, fading, stopped

FAULT = np.datetime64("2025-04-20", "s")
DAY = np.timedelta64(1, "D")


def events_of(cells, kind, group_of=None):
    ends = [
        SimpleNamespace(reached_end_of_life=not cell.censored, cycle_life=cell.cycle_life)
        for cell in cells
    ]
    events = find_events(cells, ends, group_of)
    return events[events["kind"] == kind]


def note_codes(cells):
    return [note.code for note in event_notes(cells, events_of(cells, "outlier"))]


def with_loss(cell, lost):
    """`lost` gives the further share of 2 Ah that is gone at each cycle."""
    return changed(cell, discharge_ah=cell.record.discharge_ah - 2 * lost(cell.record.cycle))


def bent(cell, at):
    return with_loss(cell, lambda cycle: 6e-4 * np.maximum(cycle - at, 0))


@pytest.mark.parametrize("every", [1, 50])
@pytest.mark.parametrize("shape", ["line", "root"])
def test_a_knee_is_found_where_it_is(shape, every):
    cell = dated(bent(stopped(fading("a", 3000, shape, every, noise=1e-3), 800), at=550))
    (knee,) = events_of([cell], "knee").itertuples()
    assert knee.cycle == pytest.approx(550, abs=25)
    assert knee.date == pd.Timestamp("2025-03-03") + pd.Timedelta(days=knee.cycle // 4)


def test_a_knee_is_in_the_numbering_of_the_file():
    cell = replace(bent(stopped(fading("a", 3000), 800), at=550), formation_cycles=40)
    assert events_of([cell], "knee")["cycle"].item() == pytest.approx(550, abs=10)


@pytest.mark.parametrize("every", [1, 40])
@pytest.mark.parametrize("noise", [0, 0.003, 0.01])
def test_an_even_or_slowing_fade_has_no_knee_however_noisy(noise, every):
    shapes = [(life, shape) for life in range(500, 1500, 50) for shape in ("line", "root")]
    cells = [fading(f"{life} {shape}", life, shape, every, noise) for life, shape in shapes]
    assert events_of(cells, "knee").empty


@pytest.mark.parametrize(
    "lost",
    [
        lambda cycle: 0.08 * (cycle > 500),
        lambda cycle: 0.08 * (cycle > 780),
        lambda cycle: np.interp(cycle, [500, 600, 700], [0, 0.08, 0]),
        lambda cycle: np.interp(cycle, [0, 100], [0, -0.04]),
    ],
    ids=["a step", "a late step", "a dip", "a rise at the start"],
)
@pytest.mark.parametrize("every", [1, 50])
def test_what_only_looks_like_a_knee_is_none(lost, every):
    cell = with_loss(stopped(fading("a", 2000, every=every), 810), lost)
    assert events_of([cell], "knee").empty


def replicates(shape="line", count=8):
    return [fading(f"c{n}", 760 + 12 * n, shape, noise=1e-3) for n in range(count)]


@pytest.mark.parametrize("cycle", [300, 2000])
@pytest.mark.parametrize(("life", "word"), [(400, "faster"), (1900, "slower")])
def test_a_cell_that_fades_unlike_its_replicates_stands_out(life, word, cycle):
    cells = [cell.until(cycle) for cell in (*replicates(), fading("odd", life))]
    (found,) = events_of(cells, "outlier").itertuples()
    assert found.cell == "odd"
    assert word in found.text
    assert ("most had ended" in found.text) == (word == "slower" and cycle == 2000)


@pytest.mark.parametrize("shape", ["line", "root", "knee"])
def test_replicates_of_any_ages_do_not_stand_out(shape):
    rng = np.random.default_rng(0)
    for ages in (*rng.integers(20, 950, (10, 8)), [60, *[750] * 7], [750, *[60] * 7], [770] * 8):
        cells = [cell.until(age) for cell, age in zip(replicates(shape), ages, strict=True)]
        assert events_of(cells, "outlier").empty


def test_the_first_to_pass_its_knee_is_judged_by_its_life():
    cells = [*replicates("knee", 16), fading("first", 690, "knee")]
    assert events_of(cells, "outlier").empty


def test_cells_of_another_group_or_temperature_are_no_replicates():
    cells, odd = replicates(), fading("odd", 400)
    assert events_of([*cells, odd], "outlier", {"odd": "B"}).empty
    assert events_of([*cells, changed(odd, conditions={"temperature_c": 45})], "outlier").empty
    assert len(events_of([*cells, changed(odd, conditions={"channel": 3})], "outlier")) == 1


def test_many_outliers_are_a_sign_of_two_kinds_in_one_group():
    others = [fading(f"odd {n}", 300 + n) for n in range(3)]
    assert "mixed_replicates" in note_codes([*replicates(), *others])
    assert "mixed_replicates" not in note_codes([*replicates(), others[0]])


def lab(count=8, stagger_days=3, cycle=450, every=1):
    """Running cells in a chamber at 25 °C."""
    cells = []
    for n in range(count):
        cell = stopped(fading(f"c{n}", 1500 + n, every=every, noise=5e-4), cycle)
        celsius = np.random.default_rng(n).normal(25, 0.1, len(cell.record.cycle))
        start = np.datetime64("2025-03-03") + n * stagger_days * DAY
        cells.append(changed(dated(cell, start), temperature_mean_c=celsius))
    return cells


def during(cell, start=FAULT, days=2):
    return (cell.record.date >= start) & (cell.record.date < start + days * DAY)


def dipped(cell, share=0.03, **when):
    return clean(with_loss(cell, lambda _: share * during(cell, **when)))


def heated(cell):
    return changed(cell, temperature_mean_c=cell.record.temperature_mean_c + 9 * during(cell))


def paused(cell):
    return changed(cell, date=cell.record.date + 3 * DAY * (cell.record.date >= FAULT))


@pytest.mark.parametrize("stagger_days", [0, 3])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (dipped, "capacity fell by 3."),
        (lambda cell: dipped(cell, 0.12), "capacity fell by 1"),
        (lambda cell: dipped(cell, 0.04, days=12), "capacity fell by 4."),
        (lambda cell: dipped(cell, 0.04, days=900), "capacity fell by 4."),
        (heated, "temperature rose by 9 °C"),
        (paused, "paused for 3.0 days"),
    ],
    ids=["dip", "deep dip", "long dip", "step", "heat", "outage"],
)
def test_a_fault_is_one_event_of_the_cells_that_it_hit(fault, words, stagger_days):
    cells = lab(stagger_days=stagger_days)
    events = events_of([*map(fault, cells[:5]), *cells[5:]], "shared")
    assert events["cell"].tolist() == ["c0", "c1", "c2", "c3", "c4"]
    (text,) = set(events["text"])
    assert words in text
    assert "at least 5 of the 8" in text
    assert (abs(events["date"] - FAULT) <= DAY).all()
    assert events["cycle"].tolist() == [192 - 4 * stagger_days * n for n in range(5)]


@pytest.mark.parametrize(("fault", "is_blamed"), [(dipped, True), (heated, True), (paused, False)])
def test_an_end_just_after_a_shared_fault_is_in_doubt(fault, is_blamed):
    cells = [fault(cell) for cell in lab(stagger_days=0)]
    before, at, long_after = (
        replace(cell, cycle_life=life) for cell, life in zip(cells, (170, 195, 260), strict=False)
    )
    cells = [before, at, long_after, *cells[3:]]
    notes = event_notes(cells, events_of(cells, "shared"))
    blamed = [note.split(" ended")[0] for note in notes if note.code == "ended_at_event"]
    assert blamed == ["c1"] * is_blamed


def test_a_spike_that_the_cleaning_left_out_is_still_an_event():
    cells = [clean(with_loss(c, lambda _, c=c: 0.2 * (c.record.date == FAULT))) for c in lab()]
    assert np.isnan(cells[0].record.discharge_ah).sum() == 1
    assert len(events_of(cells, "shared")) == 8


def test_a_poor_day_of_check_ups_is_an_event():
    cells = lab(stagger_days=0, cycle=700, every=28)
    assert events_of(cells, "shared").empty
    assert len(events_of([dipped(cell, days=7) for cell in cells], "shared")) == 8


def test_dips_on_different_days_are_not_shared():
    cells = [dipped(cell, start=FAULT + 4 * n * DAY) for n, cell in enumerate(lab(stagger_days=0))]
    assert events_of(cells, "shared").empty


def test_among_many_troubled_cells_a_few_coincide_by_chance():
    rng, cells = np.random.default_rng(0), lab(100, stagger_days=0)
    cells = [dipped(cell, start=FAULT + rng.integers(-40, 50) * DAY) for cell in cells]
    assert events_of(cells, "shared").empty


def checked_up(cell, gain):
    """Every hundredth cycle is slow, after two days of rest."""
    cycle = cell.record.cycle
    cell = changed(cell, date=cell.record.date + 2 * DAY * (cycle // 100))
    return clean(with_loss(cell, lambda _: -gain * (cycle % 100 == 0)))


@pytest.mark.parametrize("cycle", [150, 250, 450])
@pytest.mark.parametrize("gain", [0.03, 0.1])
def test_routine_check_ups_are_no_event(gain, cycle):
    cells = [checked_up(cell, gain) for cell in lab(stagger_days=0, cycle=cycle)]
    assert events_of(cells, "shared").empty


def test_a_fault_is_found_among_check_ups():
    cells = [dipped(checked_up(cell, 0.03), start=FAULT + 12 * DAY) for cell in lab(stagger_days=0)]
    assert set(events_of(cells, "shared")["date"]) == {pd.Timestamp(FAULT + 12 * DAY)}


def test_weekends_off_are_no_event():
    cells = lab(stagger_days=0, cycle=110)
    cells = [changed(c, date=c.record.date + 2 * DAY * ((c.record.cycle + 7) // 20)) for c in cells]
    assert events_of(cells, "shared").empty


def test_what_cannot_be_looked_for_is_said_and_the_rest_is_given():
    cells = [fading("knee", 600, "knee"), stopped(fading("new"), 2)]
    assert events_of(cells, "knee")["cell"].tolist() == ["knee"]
    assert note_codes(cells) == ["too_few_replicates", "too_few_dated"]
    assert note_codes(lab()) == []
    assert list(find_events([], []).columns) == ["cell", "cycle", "kind", "date", "text"]
