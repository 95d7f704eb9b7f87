"""One self-contained page, whose size is bounded whatever the number of points or clusters."""

import base64
import colorsys
import io
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageColor

from sscomp_cli import metrics
from sscomp_cli.auto.trust import confidence_of
from sscomp_cli.graphs.affinity import subgraph
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.pipeline.fitting import Clustering
from sscomp_cli.readers.classes import class_shares
from sscomp_cli.readers.images.pixels import photo, stretched
from sscomp_cli.readers.items import Items
from sscomp_cli.reporting.clusters.layout import layout_of
from sscomp_cli.reporting.clusters.traits import examples, traits_of
from sscomp_cli.reporting.html import filled

_MOST_CLUSTERS, _MOST_DOTS, _MOST_EXAMPLES = 400, 5000, 1200
_THUMBNAIL, _CUBE = 80, 1200  # pixels
_MEANINGS = {
    "clear": "Different ways of linking the points give nearly the same clusters, and noise divides far worse.",
    "plausible": "There is structure, but some points change cluster with the way of linking them. Look at the least "
    "certain ones.",
    "doubtful": "Different ways of linking the points disagree, or noise divides about as well. Do not rely on them.",
}


def render(title: str, result: Clustering, command: str) -> str:
    found, model, truth = result.featured.items, result.estimator, result.truth()
    labels, confidence = model.labels_, confidence_of(model)
    names = np.array(found.names(), object)[slice(None) if found.kept is None else found.kept]
    numbers, sizes = np.unique(labels, return_counts=True)
    shown = numbers[np.sort(np.argsort(-sizes, kind="stable")[:_MOST_CLUSTERS])].tolist()
    count = min(6 if found.texts is not None else 12, 2 * _MOST_EXAMPLES // (3 * len(shown)))
    traits, clusters = traits_of(found, labels), []
    for label in sorted(shown, key=lambda label: label < 0):
        members = np.flatnonzero(labels == label)
        typical, unsure = examples(found, members, confidence, count)
        groups = {"Most typical": typical, "Least certain": unsure} if label >= 0 else {"Some of them": typical}
        clusters.append(
            {
                "label": label,
                "name": result.names[label] if 0 <= label < len(result.names) else "",
                "colour": _colour(label),
                "size": len(members),
                "dimension": model.subspaces_.dimensions[label] if label >= 0 else None,
                "confidence": None if label < 0 or np.isnan(confidence[0]) else confidence[members].mean(),
                "classes": [] if truth is None else class_shares(truth[members])[:4],
                "traits": traits[label],
                "groups": {name: [_member(found, names, row) for row in rows] for name, rows in groups.items()},
            }
        )
    verdict = getattr(model, "verdict_", None) if labels.max() > 0 else None
    return filled(
        "clusters.html",
        title=title,
        shape=found.points.shape,
        n_clusters=int(np.sum(numbers >= 0)),
        n_hidden=len(numbers) - len(shown),
        verdict=verdict,
        meaning=_MEANINGS.get(verdict or ""),
        accuracy=None if truth is None else metrics.placed_accuracy_pct(labels, truth),
        warnings=[notice.message for notice in result.warnings],
        notes=found.notes + model.findings(),
        command=command,
        map=_map(model) if hasattr(model, "affinity_") and len(numbers) <= 5 * _MOST_CLUSTERS else None,
        cube=_cube(found, labels) if "row" in found.places else None,
        has_words=found.texts is not None,
        clusters=clusters,
    )


def _colour(label: int) -> str:
    """Hues a golden angle apart, so that near numbers differ most."""
    shade = colorsys.hls_to_rgb((0.57 + 0.382 * label) % 1, (0.42, 0.56, 0.33)[label % 3], 0.7 * (label >= 0))
    return "#" + "".join(f"{round(255 * part):02x}" for part in shade)


def _member(found: Items, names: Array, row: int) -> dict[str, Any]:
    text, picture = names[row] if found.texts is None else found.texts[row], None
    if found.pictures is not None:
        source = found.pictures[row]
        if image := photo(source, _THUMBNAIL) if isinstance(source, Path) else stretched(source):
            image.thumbnail((_THUMBNAIL, _THUMBNAIL))
            picture = _encoded(image, "JPEG")
    return {"name": names[row][:120], "text": text[:240] + "…" * (len(text) > 240), "picture": picture}


def _encoded(image: Image.Image, form: str) -> str:
    image.save(buffer := io.BytesIO(), form, quality=80)
    return base64.b64encode(buffer.getvalue()).decode()


def _map(model: Any) -> dict[str, Any] | None:
    placed = np.flatnonzero(model.labels_ >= 0)
    if not len(placed):
        return None
    labels = model.labels_[placed]
    weights = model.affinity_ if len(placed) == len(model.labels_) else subgraph(model.affinity_, placed)
    points, centres = (np.rint(40 + 920 * part).astype(int) for part in layout_of(weights, labels))
    drawn = np.random.default_rng(0).permutation(len(labels))[:_MOST_DOTS]
    clusters = [
        (
            label,
            _colour(label),
            *centres[label],
            "".join(f"M{x} {y}h0" for x, y in points[drawn[labels[drawn] == label]]),
        )
        for label in np.unique(labels).tolist()
    ]
    width, height = np.vstack([points, centres]).max(axis=0) + 40
    dot, font = np.clip(330 / len(drawn) ** 0.5, 4, 14), np.clip(130 / len(clusters) ** 0.5, 13, 36)
    return {"clusters": clusters, "width": width, "height": height, "dot": dot, "font": font, "n_drawn": len(drawn)}


def _cube(found: Items, labels: Array) -> str:
    palette = np.array([ImageColor.getrgb(_colour(label)) for label in [*range(labels.max() + 1), -1]], np.uint8)
    grid = np.reshape(found.spread(labels, -1), (max(found.places["row"]) + 1, -1))
    step = -(-max(grid.shape) // _CUBE)
    return _encoded(Image.fromarray(palette[grid[::step, ::step]]), "PNG")
