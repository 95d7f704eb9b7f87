"""Files of torch.save. They are here because these tests have torch."""

from pathlib import Path

import numpy as np
import pytest

from sscomp_cli.readers import read_items
from sscomp_cli.readers.options import ReadOptions
from tests.readers.cases.inputs import RIGHT, classes, on_subspaces

pytestmark = pytest.mark.device
POINTS, TRUTH = on_subspaces(120, 48), classes(120)


@pytest.mark.parametrize("is_zip", [True, False])
def test_tensors_are_read_alone_or_in_any_container(sscomp, is_zip):
    import torch

    points, truth = torch.tensor(POINTS, requires_grad=True), torch.tensor(TRUTH)
    for content in (
        {"feats": points.bfloat16(), "ys": truth, "epoch": 3, "model": "resnet"},
        {"train": {"X": points.detach().to_sparse(), "y": TRUTH.tolist()}},
        (points, truth),
    ):
        torch.save(content, "d.pt", _use_new_zipfile_serialization=is_zip)
        output = sscomp("cluster", "d.pt", "-k", 3).output
        assert "120 points with 48 features" in output
        assert RIGHT in output
    torch.save(points, "d.pth", _use_new_zipfile_serialization=is_zip)
    np.testing.assert_array_equal(read_items("d.pth", ReadOptions()).points, POINTS)


class Touches:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


def test_no_code_is_run_even_if_the_environment_asks_for_a_full_load(sscomp, monkeypatch):
    import torch

    monkeypatch.setenv("TORCH_FORCE_NO_WEIGHTS_ONLY_LOAD", "1")
    torch.save({"X": torch.tensor(POINTS), "more": Touches()}, "d.pt")
    assert "never loaded" in sscomp("cluster", "d.pt", "-k", 3, status=2).stderr
    assert not Path("ran").exists()
    torch.save(torch.ones(1, 1).expand(10**6, 10**6), "d.pt")
    assert "the limit" in sscomp("cluster", "d.pt", "-k", 3, status=2).stderr
    Path("d.pt").write_bytes(Path("d.pt").read_bytes()[:300])
    assert "damaged" in sscomp("cluster", "d.pt", "-k", 3, status=2).stderr
