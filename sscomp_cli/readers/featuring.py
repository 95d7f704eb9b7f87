"""From texts and pictures to points."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.features.image_features import features_of_rows
from sscomp_cli.features.model_files import SUGGESTED, Model, find_model
from sscomp_cli.features.pretrained import image_features, text_features
from sscomp_cli.features.words import tf_idf
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.options import PointFile, ReadOptions


def model_of(options: ReadOptions, base: Path) -> Model | None:
    return find_model(options.model, "images" if options.text is None else "texts", base) if options.model else None


def embedded(found: PointFile, path: Path, options: ReadOptions, base: Path) -> PointFile:
    """Points for the texts, or for the files of images. One that has none keeps its place, with cluster −1."""
    if model := model_of(options, base):
        found.notes.append(f"The features are those of {model.name}, revision {model.revision}.")
    if found.texts is None:
        from sscomp_cli.readers.images.pixels import photo

        assert model
        assert found.pictures is not None
        points = image_features(found.pictures.tolist(), photo, model)
        return _only(replace(found, points=points), ~np.isnan(points[:, 0]), path, "cannot be read as images")
    found = _only(found, np.array([bool(text.strip()) for text in found.texts]), path, "have no text")
    texts = np.asarray(found.texts).tolist()
    if model:
        return replace(found, points=text_features(texts, model))
    points, words = tf_idf(texts)
    found.notes.append(f"The features are tf-idf of words. --model {SUGGESTED['texts']} usually does far better.")
    return _only(
        replace(found, points=points, feature_names=words), np.diff(points.indptr) > 0, path, "have no telling word"
    )


def _only(found: PointFile, is_usable: Array, path: Path, fault: str) -> PointFile:
    if is_usable.all():
        return found
    if is_usable.sum() < 2:
        raise InputError(f"{path}: all or all but one of the {len(is_usable):,} points {fault}. Check the input.")
    names = [name[:60] for name, is_bad in zip(found.names(), found.spread(~is_usable, False), strict=True) if is_bad]
    listed = ", ".join(map(repr, names[:10])) + " and more" * (len(names) > 10)
    found.notes.append(f"{len(names):,} of the points {fault}, and get cluster -1: {listed}.")
    return found.only(is_usable)


def scattered(found: PointFile, options: ReadOptions) -> PointFile:
    """With scattering features, if those were asked for. Images that came as an array are kept, to be shown."""
    if found.image_shape and found.pictures is None:
        found = replace(found, pictures=found.points.reshape(-1, *found.image_shape))
    if options.features in ("pixels", "colour"):
        return found
    return replace(found, points=features_of_rows(found.points, found.image_shape, options.features), feature_names=[])
