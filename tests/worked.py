"""A scene whose every level has a closed form.

Its sources sound at 63 Hz alone, and all stands 4 m over hard ground in still air. So the ground
adds 3 dB, the air takes next to nothing, and CNOSSOS-EU gives L = LwA − 20 lg d − 8.
"""

import numpy as np
import pandas as pd
from scenes import STILL_AIR, tone
from shapely import Point

import noisemap


def fans(*fans):
    """Each is (x, y, LwA), and steady day and night."""
    frames = [
        tone(Point(x, y), lw=lwa + 26.2, height=4, name=f"fan {i}")
        for i, (x, y, lwa) in enumerate(fans, 1)
    ]
    return pd.concat(frames, ignore_index=True)


def heard(fan, x, y):
    return fan[2] - 20 * np.log10(np.hypot(x - fan[0], y - fan[1])) - 8


def run(reach=200, **keywords):
    keywords = {"grid": {"enabled": False}, "facades": {"enabled": True}} | keywords
    air = STILL_AIR | {"max_distance": reach}
    return noisemap.run(propagation=air, progress=False, **keywords)
