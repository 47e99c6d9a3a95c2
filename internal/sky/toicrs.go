package sky

// FK4 is the mean equator and equinox of B1950, with the E-terms of aberration.
// Positions are read in it, but cells are never drawn in it.
const FK4 Frame = "fk4"

// ToICRS returns the ICRS position of p, which is given in f. The epoch is the
// Julian year in which an FK4 position was measured, or 0 for 1950. Proper
// motion is not applied.
func (f Frame) ToICRS(p Position, epoch float64) Position {
	switch f {
	case FK4:
		return fromFK5.apply(fk4ToFK5(p.Vector(), epoch)).Position()
	case Galactic:
		return fromGalactic.apply(p.Vector()).Position()
	case Ecliptic:
		return fromEcliptic.apply(p.Vector()).Position()
	default:
		return p
	}
}

// The offsets of the FK5 pole and equinox from the ICRS (USNO Circular 179).
var fromFK5 = aboutX(0.0199 * arcsec).times(aboutY(0.0091 * arcsec)).times(aboutZ(-0.0229 * arcsec)).inverse()

// Catalogues compute galactic positions from the pole in FK5, as astropy does.
// toGalactic has the Hipparcos pole, 0.03 arcsec away, and cannot change,
// because it decides the cells of existing outputs.
var fromGalactic = fromFK5.times(
	aboutZ(90 - 122.9319185680026).times(aboutX(90 - 27.12825118085622)).times(aboutZ(90 + 192.8594812065348)).inverse())

var fromEcliptic = toEcliptic.inverse()

// eTerms is the elliptic part of annual aberration at B1950, in radians, which
// FK4 positions include.
var eTerms = Vector{-1.62557e-6, -0.31919e-6, -0.13843e-6}

// FK4 to FK5 at epoch 1950, and how that changes in a Julian century, since FK4
// rotates slowly (Murray 1989, A&A 218, 325, equations 28 and 29).
var (
	fk4At1950 = rotation{
		{0.9999256794956877, -0.0111814832204662, -0.0048590038153592},
		{0.0111814832391717, 0.9999374848933135, -0.0000271625947142},
		{0.0048590037723143, -0.0000271702937440, 0.9999881946023742},
	}
	fk4Drift = rotation{
		{-0.0026455262e-6, -1.1539918689e-6, 2.1111346190e-6},
		{1.1540628161e-6, -0.0129042997e-6, 0.0236021478e-6},
		{-2.1112979048e-6, -0.0056024448e-6, 0.0102587734e-6},
	}
)

// fk4ToFK5 returns a direction, whose length is not quite 1.
func fk4ToFK5(v Vector, epoch float64) Vector {
	along := v.X*eTerms.X + v.Y*eTerms.Y + v.Z*eTerms.Z
	mean := v.plus(-1, eTerms).plus(along, v)
	if epoch == 0 {
		return fk4At1950.apply(mean)
	}
	return fk4At1950.apply(mean).plus((epoch-1950)/100, fk4Drift.apply(mean))
}

// plus returns v + scale*w.
func (v Vector) plus(scale float64, w Vector) Vector {
	return Vector{v.X + scale*w.X, v.Y + scale*w.Y, v.Z + scale*w.Z}
}
