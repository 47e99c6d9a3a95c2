"""Given pairs of angles, answer with their ICRS positions if they are in each of several frames."""

import json
import sys

import numpy as np
from astropy.coordinates import FK4, FK5, BarycentricMeanEcliptic, Galactic, SkyCoord

FRAMES = {
    "fk4": FK4(),
    "fk4 at 1983.5": FK4(obstime="J1983.5"),
    "fk5": FK5(),
    "galactic": Galactic(),
    "ecliptic": BarycentricMeanEcliptic(),
}

lon, lat = np.array(json.load(sys.stdin)).T
answer = {}
for name, frame in FRAMES.items():
    stars = SkyCoord(lon, lat, unit="deg", frame=frame).icrs
    answer[name] = np.column_stack([stars.ra.deg, stars.dec.deg]).tolist()
json.dump(answer, sys.stdout)
