import numpy as np
import pandas as pd

import firstpassage as fp

ONE, OTHER = fp.Estimate(2.0, 0.1), fp.Estimate(8.0, 0.3)
MANY = fp.Estimate(pd.Series({"a": 1.26, "b": 3.0}), pd.Series({"a": 0.1, "b": 0.2}))


def test_arithmetic_and_ordering_act_on_the_value():
    assert (ONE + 1, 1 - ONE, 1e4 * ONE, OTHER / ONE, 1 / ONE) == (3, -1, 2e4, 4, 0.5)
    assert (ONE**3, -ONE, abs(ONE), sum([ONE, OTHER]), round(ONE)) == (8, -2, 2, 10, 2)
    assert 1 < ONE <= 2 <= ONE < OTHER
    assert max(ONE, OTHER) is OTHER
    assert (MANY - ONE).to_dict() == {"a": 1.26 - 2, "b": 1}
    assert (ONE * MANY.value).to_dict() == (MANY.value * ONE).to_dict() == {"a": 2.52, "b": 6}
    assert round(MANY, 1).tolist() == [1.3, 3]
    assert (np.ones(2) * ONE).tolist() == [2, 2]


def test_labelled_figures_iterate_and_format():
    assert list(MANY) == [MANY["a"], MANY["b"]]
    assert f"{MANY:.1f}" == "[1.3, 3.0]"


def test_one_figure_is_one_cell_to_pandas():
    table = pd.DataFrame({"row": [ONE, OTHER]}).assign(same=ONE)
    assert table.astype(float).to_numpy().tolist() == [[2, 2], [8, 2]]
