"""Map projections and outlines, so that a map is a plain scatter plot and needs no network."""

import json
from functools import cache

import numpy as np

from cohortpower.arrays import Floats
from cohortpower_app.locations import ASSETS

Outline = tuple[list[float | None], list[float | None]]

_SPECK = 0.002  # of the frame's width


def _albers(
    longitude: Floats, latitude: Floats, centre: tuple[float, float], parallels: tuple[float, float]
) -> Floats:
    """Albers's equal-area conic: (2, n) coordinates in Earth radii from `centre`."""
    first, second = np.sin(np.radians(parallels))
    cone = (first + second) / 2

    def radius(degrees: Floats | float) -> Floats:
        return np.asarray(
            np.sqrt(1 + first * second - 2 * cone * np.sin(np.radians(degrees))) / cone
        )

    angle = cone * np.radians(longitude - centre[0])
    return np.array(
        [radius(latitude) * np.sin(angle), radius(centre[1]) - radius(latitude) * np.cos(angle)]
    )


def albers_usa(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """The lower 48 states, with Alaska and Hawaii set in at the lower left."""
    longitude = np.where(longitude > 0, longitude - 360, longitude)
    lower = _albers(longitude, latitude, (-96, 38.7), (29.5, 45.5))
    alaska = 0.35 * _albers(longitude, latitude, (-154, 58.5), (55, 65)) + [[-0.29], [-0.205]]
    hawaii = _albers(longitude, latitude, (-157, 19.9), (8, 18)) + np.array([[-0.16], [-0.215]])
    x, y = np.where(latitude > 50, alaska, np.where(longitude < -140, hawaii, lower)).round(4)
    return x, y


def local(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """An equirectangular projection, true to scale at the frame's middle latitude."""
    known = latitude[np.isfinite(latitude)]
    return longitude * np.cos(np.radians(known.mean() if len(known) else 0)), latitude


@cache
def state_outlines() -> Outline:
    xs: list[float | None] = []
    ys: list[float | None] = []
    for line in json.loads((ASSETS / "us_states.json").read_text()):
        x, y = albers_usa(*np.array(line).T)
        xs += [*x.tolist(), None]
        ys += [*y.tolist(), None]
    return xs, ys


def specks(x: Floats, y: Floats) -> Outline:
    """A short dash at every area: a frame without outlines still shows its shape."""
    known = np.isfinite(x + y)
    half = _SPECK * max(float(np.ptp(x[known])), 1e-3)
    xs = [value for at in x[known].tolist() for value in (at - half, at + half, None)]
    return xs, [value for at in y[known].tolist() for value in (at, at, None)]
