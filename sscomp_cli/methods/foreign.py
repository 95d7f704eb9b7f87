"""A user's function or clusterer, made to look like one of our estimators."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn.base import clone

from sscomp_cli.device.handle import Device
from sscomp_cli.errors import InputError, ProcessorWarning, suggest
from sscomp_cli.graphs.affinity import affinity
from sscomp_cli.methods import supplying
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.parameters import Switch
from sscomp_cli.methods.prepare import Prepared
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.numerics.arrays import Array, Matrix, Solution, without_torch
from sscomp_cli.numerics.copies import Copies
from sscomp_cli.system.notices import warn


@dataclass(repr=False, eq=False, kw_only=True)
class FunctionMethod(SelfExpressive):
    """A function from unit points to N × N coefficients, followed by our graph and spectral step."""

    name: str = ""
    target: Any = None
    arguments: dict[str, Any] = field(default_factory=dict)

    def representation_settings(self) -> None:  # type: ignore[override]
        """Nothing is shared between trials: the function may be random."""

    def note_work_elsewhere(self, device: Device) -> None:
        if device.uses_torch:
            warn(f"{self.name} is called as it is. Only its spectral step is put on {device.name}.", ProcessorWarning)

    def computing(self) -> AbstractContextManager[None]:
        """The function keeps its own settings of torch, and its own errors."""
        return nullcontext()

    def partition(self, solution: Solution, copies: Copies | None = None) -> Array:
        with super().computing():
            return super().partition(solution, copies)

    def represent(self, points: Array) -> Solution:
        supplied = {"random_state": self.random_state}
        if self.n_clusters != "auto":
            supplied["n_clusters"] = self.n_clusters
        elif "n_clusters" in supplying.parameters_of(self.target):
            raise InputError(f"{self.name} takes the number of clusters, so give -k a number.")

        def call(**keywords: Any) -> Any:
            return self.target(points.copy(), **keywords)

        result = supplying.called(call, self.target, supplied, self.arguments)
        return Solution(_coefficients(result, len(points), f"{self.name} returned"))


@dataclass(repr=False, eq=False, kw_only=True)
class ClustererMethod(Clusterer):
    """A scikit-learn clusterer, as a class or an instance such as a pipeline. It gets the points unscaled."""

    builds_graph: ClassVar[bool] = False

    normalize: Switch = False
    name: str = ""
    target: Any = None
    arguments: dict[str, Any] = field(default_factory=dict)

    def has_device_route(self) -> bool:
        return False

    def note_work_elsewhere(self, device: Device) -> None:
        if device.uses_torch:
            warn(f"{self.name} is called as it is, and is not put on {device.name}.", ProcessorWarning)

    def cluster(self, prepared: Prepared) -> Array:
        points = prepared.points
        if inspect.isclass(self.target):
            supplied = {supplying.count_name(self.target): self.n_clusters, "random_state": self.random_state}
            model, result = supplying.called(
                lambda **keywords: _fitted(self.target(**keywords), points), self.target, supplied, self.arguments
            )
        else:
            model = clone(self.target, safe=False)
            if settings := supplying.instance_settings(model, self.n_clusters, self.random_state) | self.arguments:
                model.set_params(**settings)
            model, result = _fitted(model, points)
        self._take_graph(model[-1] if hasattr(model, "steps") else model, len(points))
        return _numbered(result, len(points), self.name)

    def _take_graph(self, model: Any, n_points: int) -> None:
        """With coefficients, it is scored by all the metrics. An attribute of that name may also be something else."""
        if getattr(model, "representation_", None) is None:
            return
        try:
            coefficients = _coefficients(model.representation_, n_points, "its representation_ is")
            own = getattr(model, "affinity_", None)
            weights = None if own is None else _coefficients(own, n_points, "its affinity_ is")
        except InputError as error:
            warn(f"{self.name} is scored by its labels alone: {error}")
            return
        self.representation_ = coefficients
        self.affinity_ = affinity(coefficients, rescale=True) if weights is None else weights


def _fitted(model: Any, points: Array) -> tuple[Any, Any]:
    """The model, and what it gives as labels."""
    if hasattr(model, "fit_predict"):
        return model, model.fit_predict(points.copy())
    model.fit(points.copy())
    return model, getattr(model, "labels_", None)


def _numbered(result: Any, n_points: int, name: str) -> Array:
    labels = np.asarray(without_torch(result))
    if labels.shape != (n_points,) or labels.dtype.kind not in "biuf":
        raise InputError(f"{name} gave {_described(result)}, where {n_points} labels were expected.")
    if not (np.isfinite(labels) & (labels == labels // 1)).all():
        raise InputError(f"{name} gave labels that are NaN or not whole numbers. Use -1 for noise.")
    numbered = np.full(n_points, -1)
    numbered[labels >= 0] = np.unique(labels[labels >= 0], return_inverse=True)[1]
    return numbered


def _coefficients(result: Any, n_points: int, opening: str) -> Matrix:
    """Checked, in float64, and without the diagonal: a point's weight on itself would flatter e%."""
    matrix = without_torch(result)
    if not sparse.issparse(matrix) and not isinstance(matrix, tuple):
        matrix = np.asarray(matrix)
    if getattr(matrix, "shape", None) != (n_points, n_points) or matrix.dtype.kind not in "biuf":
        message = (
            f"{opening} {_described(result)}, where {n_points} × {n_points} real coefficients were expected, dense or "
            "sparse, with row i expressing point i."
        )
        if getattr(matrix, "ndim", 0) == 1:
            message += " To score labels, write a class with fit_predict."
        raise InputError(message)
    if sparse.issparse(matrix):
        matrix = sparse.csr_array(matrix, dtype=np.float64)
        values = matrix.data
        matrix = matrix - sparse.diags_array(matrix.diagonal())
    else:
        values = matrix = matrix.astype(np.float64)
        np.fill_diagonal(matrix, 0)
    if n_bad := values.size - np.count_nonzero(np.isfinite(values)):
        raise InputError(f"{opening} {n_bad:,} NaN or infinite coefficients. Look for a division by 0.")
    return matrix


def wrapped(name: str, target: Any, parameters: dict[str, Any]) -> Clusterer:
    """A parameter goes to the target if it has one of that name, and else to our steps around it."""
    is_clusterer = supplying.is_clusterer(target)
    if not is_clusterer and (inspect.isclass(target) or not callable(target)):
        raise InputError(f"{name} is neither a function nor a clusterer with fit_predict or fit.")
    wrapper: Callable[..., Clusterer] = ClustererMethod if is_clusterer else FunctionMethod
    taken = supplying.parameters_of(target)
    theirs = {key for key, kind in taken.items() if kind is not inspect.Parameter.VAR_KEYWORD}
    theirs -= set(supplying.SUPPLIED)
    ours = set(wrapper().get_params(deep=False)) - {"name", "target", "arguments", "device"} - theirs
    unknown = sorted(parameters.keys() - ours - theirs)
    if unknown and not supplying.takes_any_keyword(target):
        raise InputError(f"{name} has no parameter {unknown[0]!r}. {suggest(unknown[0], sorted(theirs | ours))}")
    arguments = {key: value for key, value in parameters.items() if key not in ours}
    settings = {key: value for key, value in parameters.items() if key in ours}
    return wrapper(name=name, target=target, arguments=arguments, **settings)


def _described(result: Any) -> str:
    if hasattr(result, "shape"):
        return f"an array of shape {tuple(result.shape)} and type {getattr(result, 'dtype', 'unknown')}"
    return "None" if result is None else f"a {type(result).__name__}"
