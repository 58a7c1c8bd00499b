"""The colours of a heat map. Both scales are ColorBrewer's, by Cynthia Brewer (Apache License 2.0)."""

from typing import Any

import numpy as np

from qckit.model.chart import Image
from qckit.model.spectrum import Floats
from qckit.report.charts.scale import floats

_RISING = "ffffd9 edf8b1 c7e9b4 7fcdbb 41b6c4 1d91c0 225ea8 253494 081d58"
_DIVERGING = "053061 2166ac 4393c3 92c5de d1e5f0 f7f7f7 fddbc7 f4a582 d6604d b2182b 67001f"
_NO_VALUE = "e3e5e8"


def image_range(image: Image) -> tuple[float, float]:
    values = floats(image.values)
    values = values[np.isfinite(values)]
    low = float(values.min()) if values.size else 0.0
    high = float(values.max()) if values.size else 1.0
    if image.diverging:
        high = max(-low, high)
        low = -high
    if image.low is not None:
        low = image.low
    if image.high is not None:
        high = image.high
    return (low, high) if high > low else (low - image.diverging, low + 1)


def image_colours(image: Image, values: Floats) -> Any:
    """Return red, green and blue, from 0 to 255, for each value."""
    low, high = image_range(image)
    stops = np.frombuffer(bytes.fromhex(_DIVERGING if image.diverging else _RISING), np.uint8).reshape(-1, 3)
    levels = np.linspace(low, high, len(stops))
    colours = np.stack([np.interp(values, levels, channel) for channel in stops.T], axis=-1)
    colours[np.isnan(values)] = list(bytes.fromhex(_NO_VALUE))
    return colours.round().astype(np.uint8)
