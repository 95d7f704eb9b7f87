"""One scikit-learn estimator per file, and the registry that configs and the CLI read."""

from typing import Any, NamedTuple

from sscomp_cli.errors import InputError, suggest
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.dssc import DSSC
from sscomp_cli.methods.ensc import EnSC
from sscomp_cli.methods.kmeans import KMeansBaseline
from sscomp_cli.methods.lrsc import LRSC
from sscomp_cli.methods.lsr import LSR
from sscomp_cli.methods.parameters import check_parameters
from sscomp_cli.methods.scc import SCC
from sscomp_cli.methods.ssc_bp import SSCBP
from sscomp_cli.methods.ssc_omp import SSCOMP


class Method(NamedTuple):
    title: str
    estimator: type[Clusterer]


# The order fixes each method's colour and marker in the figures: add at the end.
METHODS = {
    "ssc-omp": Method("SSC-OMP", SSCOMP),
    "ssc-bp": Method("SSC-BP", SSCBP),
    "lsr": Method("LSR", LSR),
    "lrsc": Method("LRSC", LRSC),
    "scc": Method("SCC", SCC),
    "ensc": Method("EnSC", EnSC),
    "dssc": Method("DSSC", DSSC),
    "kmeans": Method("k-means", KMeansBaseline),
}


def build(name: str, parameters: dict[str, Any]) -> Any:
    """The named method with checked parameters."""
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}. {suggest(name, METHODS)}")
    check_parameters(METHODS[name].estimator, parameters)
    model = METHODS[name].estimator(**parameters)
    model._check_settings()
    return model
