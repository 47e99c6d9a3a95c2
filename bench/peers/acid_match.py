"""ACID: a cross-match of two HATS catalogues, saved as a third."""

import sys

import acid
import astropy.units as u

if __name__ == "__main__":
    acid.init(workers=2, threads=1)
    left, right = acid.open(sys.argv[1], alias="a"), acid.open(sys.argv[2], alias="b")
    left.crossmatch(right, radius=1 * u.arcsec, dist_col="sep_arcsec").save(sys.argv[3], progress=False)
    acid.shutdown()
