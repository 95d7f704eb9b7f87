"""The benchmarks' inputs: the first trial of the shipped experiments."""

from benchmarks.plain import Array
from sscomp_cli.experiments.config import find_config, load_experiment
from sscomp_cli.experiments.plan import data_rng
from sscomp_cli.features import uncentred_pca


def first_trial(config: str, size: int) -> tuple[Array, Array]:
    dataset = load_experiment(find_config(config), sizes=[size]).dataset
    points, truth = dataset.draw(size, data_rng(0, size, 0))
    return uncentred_pca(points, dataset.pca) if dataset.pca else points.astype(float), truth
