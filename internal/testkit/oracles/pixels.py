"""Answer with healpy's indexes of some positions, and its outlines of some pixels."""

import json
import sys

import healpy
import numpy as np

question = json.load(sys.stdin)
lon, lat = np.array(question["positions"]).T
indexes = [healpy.ang2pix(2**order, lon, lat, nest=True, lonlat=True).tolist() for order in range(30)]
outlines = [
    healpy.boundaries(2 ** pixel["order"], pixel["index"], step=question["steps"], nest=True).T.tolist()
    for pixel in question["pixels"]
]
json.dump({"indexes": indexes, "outlines": outlines}, sys.stdout)
