"""Handing a user's function or clusterer the number of clusters and the seed, each where it belongs."""

import inspect
from collections.abc import Callable
from typing import Any

from sklearn.cluster import FeatureAgglomeration
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture
from sklearn.pipeline import Pipeline

SUPPLIED = ("n_clusters", "random_state")


def is_clusterer(target: Any) -> bool:
    return hasattr(target, "fit_predict") or hasattr(target, "fit")


def parameters_of(target: Any) -> dict[str, Any]:
    """Their kinds by name, without a function's first, which takes the points."""
    is_class = inspect.isclass(target)
    if not is_class and is_clusterer(target):
        return dict.fromkeys(target.get_params() if hasattr(target, "get_params") else [])
    try:
        listed = list(inspect.signature(target).parameters.values())
    except ValueError:  # compiled code may have no signature
        return {"keywords": inspect.Parameter.VAR_KEYWORD}
    return {parameter.name: parameter.kind for parameter in (listed if is_class else listed[1:])}


def takes_any_keyword(target: Any) -> bool:
    return inspect.Parameter.VAR_KEYWORD in parameters_of(target).values()


def count_name(kind: type) -> str:
    """What a class calls its number of clusters."""
    return "n_components" if issubclass(kind, GaussianMixture | BayesianGaussianMixture) else "n_clusters"


def instance_settings(model: Any, n_clusters: int, random_state: Any) -> dict[str, Any]:
    """For `set_params`. Every part gets the seed, and only the part that makes the labels gets the count."""
    seeds = [name for name in parameters_of(model) if name.rpartition("__")[2] == "random_state"]
    return dict.fromkeys(seeds, random_state) | dict.fromkeys(_count_keys(model), n_clusters)


def _count_keys(model: Any) -> list[str]:
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        return [f"{name}__{key}" for key in _count_keys(last)]
    if isinstance(model, FeatureAgglomeration) or inspect.isclass(model) or not hasattr(model, "get_params"):
        return []
    own = model.get_params(deep=False)
    if count_name(type(model)) in own:
        return [count_name(type(model))]
    return [f"{name}__{key}" for name, part in own.items() for key in _count_keys(part)]


def called(call: Callable[..., Any], target: Any, supplied: dict[str, Any], arguments: dict[str, Any]) -> Any:
    """``call`` with the user's arguments, and with those of the supplied ones that ``target`` takes.

    A target with ``**kwargs`` is offered them all. It may pass them on to something that refuses one, which is then
    left out.
    """
    named = parameters_of(target)
    certain = {name: value for name, value in supplied.items() if name in named} | arguments
    offered = {name: value for name, value in supplied.items() if name not in certain and takes_any_keyword(target)}
    while True:
        try:
            return call(**certain, **offered)
        except (TypeError, ValueError) as error:
            refused = next((name for name in offered if f"'{name}'" in str(error)), None)
            if refused is None:
                raise
            del offered[refused]
