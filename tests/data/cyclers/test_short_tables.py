"""Tables of a few check-ups, which are easily taken for mistakes."""

import battbench


def test_check_ups_after_a_few_single_cycles_keep_their_numbers():
    cycles = [1, 2, 3, 4, 5, 50, 100]
    capacity_ah = [3.0, 2.99, 2.985, 2.98, 2.975, 2.9, 2.89]
    cell = battbench.cell_from_table({"cycle": cycles, "discharge_ah": capacity_ah})
    assert cell.record.cycle.tolist() == cycles


def test_replicates_that_share_a_few_rounded_values_are_both_kept(tmp_path):
    rows = "".join(f"{name},{100 * n},{3 - n / 20:.2f}\n" for name in "ab" for n in range(1, 5))
    (tmp_path / "test.csv").write_text(f"cell,cycle,discharge_ah\n{rows}")
    assert [cell.id for cell in battbench.read_cells(tmp_path / "test.csv").cells] == ["a", "b"]
