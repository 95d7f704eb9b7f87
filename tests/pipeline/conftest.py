import numpy as np
import pandas as pd
import pytest

from tests.examples import subspaces


@pytest.fixture
def weeks():
    """Two tables from the same three subspaces, each with the columns sample, f0 to f19, and kind."""
    points, truth = subspaces(each=60, noise=0.02)
    frame = pd.DataFrame(points.round(5)).add_prefix("f")
    frame.insert(0, "sample", [f"{number:05}" for number in range(20, 200)])
    frame["kind"] = np.array(["ash", "birch", "cedar"])[truth]
    return frame[::2].reset_index(drop=True), frame[1::2].reset_index(drop=True)
