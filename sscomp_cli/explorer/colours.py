"""A colour for each cluster, unlike those of its neighbours on the map."""

import colorsys

import numpy as np
import pandas as pd
from PIL import ImageColor
from scipy.spatial import KDTree

from sscomp_cli.numerics.arrays import Array

_FIRST_HUE = 0.57
_GOLDEN_ANGLE = 0.382  # as a share of the circle
_LIGHTNESSES = (0.42, 0.56, 0.33)
_N_NEIGHBOURS = 6
_N_SPARE = 60  # colours, for a cluster whose own is too like a neighbour's
_CLEARLY_DIFFERENT = 0.1  # in Oklab, where 0.02 is just noticeable

# Ottosson's Oklab (2020): from linear sRGB to the cones' responses, and from their cube
# roots to coordinates in which distance is the difference that people see.
_TO_CONES = np.array(
    [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
)
_TO_OKLAB = np.array(
    [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
)
_GAMMA = 2.2


def colour_of(number: int) -> str:
    """Hues a golden angle apart, so that near numbers differ most. −1 is grey."""
    hue = (_FIRST_HUE + _GOLDEN_ANGLE * number) % 1
    lightness = _LIGHTNESSES[number % len(_LIGHTNESSES)]
    saturation = 0.7 if number >= 0 else 0
    channels = colorsys.hls_to_rgb(hue, lightness, saturation)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


def colours_on_map(labels: Array, places: Array) -> dict[int, str]:
    """For each label of the points.

    A label keeps the colour of its number if it can, so that a correction changes few.
    """
    spare = [colour_of(number) for number in range(_N_SPARE)]
    spare_looks = np.array([_looks(colour) for colour in spare])

    colours = {-1: colour_of(-1)}
    for label, neighbours in _neighbours(labels, places).items():
        colour = colour_of(label)
        taken = [_looks(colours[other]) for other in neighbours if other in colours]
        if taken:
            tree = KDTree(taken)
            difference, _ = tree.query(_looks(colour))
            if difference < _CLEARLY_DIFFERENT:
                differences, _ = tree.query(spare_looks)
                colour = spare[differences.round(6).argmax()]
        colours[label] = colour
    return colours


def _neighbours(labels: Array, places: Array) -> dict[int, set[int]]:
    """For each cluster in ascending order, those that are near it on the map."""
    is_placed = labels >= 0
    centres = pd.DataFrame(places[is_placed]).groupby(labels[is_placed]).median()
    numbers = centres.index.tolist()
    neighbours: dict[int, set[int]] = {number: set() for number in numbers}
    if len(numbers) < 2:
        return neighbours

    count = min(len(numbers), _N_NEIGHBOURS + 1)  # each is its own nearest
    _, nearest = KDTree(centres.to_numpy()).query(centres.to_numpy(), count)
    for number, others in zip(numbers, nearest, strict=True):
        for other in others:
            neighbours[number].add(numbers[other])
            neighbours[numbers[other]].add(number)
    return neighbours


def _looks(colour: str) -> Array:
    linear = (np.array(ImageColor.getrgb(colour)) / 255) ** _GAMMA
    return _TO_OKLAB @ np.cbrt(_TO_CONES @ linear)
