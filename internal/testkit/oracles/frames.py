"""Given ICRS positions, answer with astropy's ecliptic and galactic ones."""

import json
import sys

import numpy as np
from astropy.coordinates import BarycentricMeanEcliptic, Galactic, SkyCoord

ra, dec = np.array(json.load(sys.stdin)).T
stars = SkyCoord(ra, dec, unit="deg")
answer = {}
for name, frame in (("ecliptic", BarycentricMeanEcliptic()), ("galactic", Galactic())):
    turned = stars.transform_to(frame).spherical
    answer[name] = np.column_stack([turned.lon.deg, turned.lat.deg]).tolist()
json.dump(answer, sys.stdout)
