import pandas as pd

from battbench.base.tables import to_csv


def test_text_is_never_a_formula_and_numbers_and_gaps_stay_as_they_are():
    table = pd.DataFrame({"group": ["=1+1", None], "lab": ["a", "@b"], "error": [-1, 2]})
    assert to_csv(table) == "group,lab,error\n'=1+1,a,-1\n,'@b,2\n"
