import numpy as np
import pytest

from ieml.compendium import Claim, verdict


def test_readings_that_disagree_give_no_side_the_verdict():
    assert verdict(np.True_, "reproduced") == "reproduced"
    assert verdict(False, False) == "not reproduced"
    assert verdict(False, "partly") == "depends on the reading"


@pytest.mark.parametrize("readings", [(), (0.3,), ("refuted",), ([True, False],)])
def test_anything_else_is_no_verdict(readings):
    with pytest.raises(ValueError, match="verdict"):
        verdict(*readings)
    with pytest.raises(ValueError, match="no verdict"):
        Claim("claim", "source", "paper", "ours", "data", "rule", readings)
