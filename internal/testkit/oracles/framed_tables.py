"""Write the same stars in several frames and formats into a directory.

Answer with their ICRS positions and, for each file, the frame that must be refused, if any.
"""

import json
import sys
from pathlib import Path

import numpy as np
from astropy.coordinates import (
    FK4,
    FK5,
    BarycentricMeanEcliptic,
    Galactic,
    GeocentricTrueEcliptic,
    SkyCoord,
    Supergalactic,
)
from astropy.table import Table

FRAMES = {
    "fk4": (FK4(), ""),
    "fk4_epoch": (FK4(obstime="J1990"), ""),
    "fk5": (FK5(), ""),
    "galactic": (Galactic(), ""),
    "ecliptic": (BarycentricMeanEcliptic(), ""),
    "fk5_1975": (FK5(equinox="J1975"), "1975"),
    "fk4_1900": (FK4(equinox="B1900"), "1900"),
    "supergalactic": (Supergalactic(), "supergalactic"),
    "true_ecliptic": (GeocentricTrueEcliptic(), "geocentrictrueecliptic at equinox J2000"),
}

directory = Path(json.load(sys.stdin))
random = np.random.default_rng(1)
stars = SkyCoord(random.uniform(0, 360, 50), np.degrees(np.arcsin(random.uniform(-1, 1, 50))), unit="deg")
refusals = {}
for name, (frame, refusal) in FRAMES.items():
    turned = stars.transform_to(frame).spherical
    table = Table({"c": SkyCoord(turned.lon, turned.lat, frame=frame)})
    for extension in ("ecsv", "fits", "parquet"):
        table.write(directory / f"{name}.{extension}")
        refusals[f"{name}.{extension}"] = refusal
json.dump({"stars": np.column_stack([stars.ra.deg, stars.dec.deg]).tolist(), "refusals": refusals}, sys.stdout)
