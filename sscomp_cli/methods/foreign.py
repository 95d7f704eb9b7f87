"""A user's function or clusterer, made to look like one of our estimators."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture

from sscomp_cli.errors import InputError, suggest
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.parameters import Switch
from sscomp_cli.methods.prepare import Prepared
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.numerics.arrays import Array, Solution

_SUPPLIED = ("n_clusters", "random_state")


@dataclass(repr=False, eq=False, kw_only=True)
class FunctionMethod(SelfExpressive):
    """A function from unit points to N × N coefficients, followed by our graph and spectral step."""

    name: str = ""
    target: Any = None
    arguments: dict[str, Any] = field(default_factory=dict)

    def representation_settings(self) -> None:  # type: ignore[override]
        """Nothing is shared between trials: the function may be random."""

    def represent(self, points: Array) -> Solution:
        taken = parameters_of(self.target)
        if self.n_clusters == "auto" and "n_clusters" in taken:
            raise InputError(f"{self.name} takes the number of clusters, so give -k a number.")
        supplied = {name: getattr(self, name) for name in _SUPPLIED if name in taken}
        result, expected = self.target(points.copy(), **supplied, **self.arguments), (len(points),) * 2
        coefficients = result if sparse.issparse(result) or isinstance(result, tuple) else np.asarray(result)
        if getattr(coefficients, "shape", None) != expected or coefficients.dtype.kind not in "biuf":
            advice = "To score labels, write a class with fit_predict." * (getattr(coefficients, "ndim", 0) == 1)
            raise InputError(
                f"{self.name} returned {_described(result)}, where {expected[0]} × {expected[1]} real coefficients "
                f"were expected, dense or sparse, with row i expressing point i. {advice}".strip()
            )
        if sparse.issparse(coefficients):
            coefficients = sparse.csr_array(coefficients, dtype=np.float64)
            values, coefficients = coefficients.data, coefficients - sparse.diags_array(coefficients.diagonal())
        else:
            values = coefficients = coefficients.astype(np.float64)
            np.fill_diagonal(coefficients, 0)  # a point's weight on itself would flatter e%
        if n_bad := values.size - np.count_nonzero(np.isfinite(values)):
            raise InputError(f"{self.name} returned {n_bad:,} NaN or infinite coefficients. Look for a division by 0.")
        return Solution(coefficients)


@dataclass(repr=False, eq=False, kw_only=True)
class ClustererMethod(Clusterer):
    """A scikit-learn clusterer, as a class or an instance such as a pipeline. It gets the points unscaled."""

    builds_graph: ClassVar[bool] = False

    normalize: Switch = False
    name: str = ""
    target: Any = None
    arguments: dict[str, Any] = field(default_factory=dict)

    def cluster(self, prepared: Prepared) -> Array:
        taken, is_class = parameters_of(self.target), inspect.isclass(self.target)
        settings = {name: getattr(self, last) for name in taken if (last := name.rpartition("__")[2]) in _SUPPLIED}
        if issubclass(self.target if is_class else type(self.target), GaussianMixture | BayesianGaussianMixture):
            settings["n_components"] = self.n_clusters
        settings |= self.arguments
        model = self.target(**settings) if is_class else clone(self.target, safe=False)
        if settings and not is_class:
            model.set_params(**settings)
        points = prepared.points.copy()
        if hasattr(model, "fit_predict"):
            result = model.fit_predict(points)
        else:
            model.fit(points)
            result = getattr(model, "labels_", None)
        labels = np.asarray(result)
        if labels.shape != (len(points),) or labels.dtype.kind not in "biuf":
            raise InputError(f"{self.name} gave {_described(result)}, where {len(points)} labels were expected.")
        if not (np.isfinite(labels) & (labels == labels // 1)).all():
            raise InputError(f"{self.name} gave labels that are NaN or not whole numbers. Use -1 for noise.")
        numbered = np.full(len(labels), -1)
        numbered[labels >= 0] = np.unique(labels[labels >= 0], return_inverse=True)[1]
        return numbered


def wrapped(name: str, target: Any, parameters: dict[str, Any]) -> Clusterer:
    """A parameter goes to the target if it has one of that name, and else to our steps around it."""
    is_clusterer = hasattr(target, "fit_predict") or hasattr(target, "fit")
    if not is_clusterer and (inspect.isclass(target) or not callable(target)):
        raise InputError(f"{name} is neither a function nor a clusterer with fit_predict or fit.")
    wrapper: Callable[..., Clusterer] = ClustererMethod if is_clusterer else FunctionMethod
    taken = parameters_of(target)
    theirs = {key for key, kind in taken.items() if kind is not inspect.Parameter.VAR_KEYWORD} - set(_SUPPLIED)
    ours = set(wrapper().get_params(deep=False)) - {"name", "target", "arguments"} - theirs
    if inspect.Parameter.VAR_KEYWORD not in taken.values():
        for unknown in sorted(parameters.keys() - ours - theirs):
            raise InputError(f"{name} has no parameter {unknown!r}. {suggest(unknown, sorted(theirs | ours))}")
    arguments = {key: value for key, value in parameters.items() if key not in ours}
    return wrapper(name=name, target=target, arguments=arguments, **{k: v for k, v in parameters.items() if k in ours})


def parameters_of(target: Any) -> dict[str, Any]:
    """Their kinds by name, without a function's first, which takes the points."""
    is_class = inspect.isclass(target)
    if not is_class and (hasattr(target, "fit_predict") or hasattr(target, "fit")):
        return dict.fromkeys(target.get_params() if hasattr(target, "get_params") else [])
    try:
        listed = list(inspect.signature(target).parameters.values())
    except ValueError:  # compiled code may have no signature
        return {"keywords": inspect.Parameter.VAR_KEYWORD}
    return {p.name: p.kind for p in listed[0 if is_class else 1 :]}


def _described(result: Any) -> str:
    if hasattr(result, "shape"):
        return f"an array of shape {tuple(result.shape)} and type {getattr(result, 'dtype', 'unknown')}"
    return "None" if result is None else f"a {type(result).__name__}"
