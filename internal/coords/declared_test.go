package coords_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
)

// chosen detects a table's position, and spells it as "RA,DEC frame".
func chosen(columns []column.Column, choice coords.Choice) string {
	found, err := coords.Detect(columns, choice)
	if err != nil {
		return err.Error()
	}
	return columns[found.RA].Name + "," + columns[found.Dec].Name + " " + found.FrameName()
}

func TestNamesStateFrames(t *testing.T) {
	for names, want := range map[string]string{
		"RAB1950,DEB1950": "FK4 B1950", "RA1950,DE1950": "FK4 B1950", "RA (1950.0),Dec (1950.0)": "FK4 B1950", "ra_fk4,dec_fk4": "FK4 B1950",
		"ALPHA_B1950,DELTA_B1950": "FK4 B1950", "_RA.icrs,_DE.icrs": "ICRS", "RAJ2016,DEJ2016": "ICRS", "ra_epoch1950,dec_epoch1950": "ICRS",
		"NGC1850_RA,NGC1850_DEC": "ICRS", "ra_f1800w,dec_f1800w": "ICRS", "ra_1987A,dec_1987A": "ICRS", "RAmean1950,DEmean1950": "FK4 B1950",
		"ra_b50,dec_b50": "FK4 B1950", "RA50,DEC50": "FK4 B1950", "ra_50,dec_50": "ICRS",
		"X_WORLD,Y_WORLD": "ICRS", "XWIN_WORLD,YWIN_WORLD": "ICRS", "ALPHA_SKY,DELTA_SKY": "ICRS", "ALPHAPEAK_J2000,DELTAPEAK_J2000": "ICRS",
		"GLON,GLAT": "galactic", "l,b": "galactic", "L,B": "galactic", "_Glon,_Glat": "galactic", "LII,BII": "galactic", "gal_l,gal_b": "galactic",
		"l (deg),b (deg)": "galactic", "l_deg,b_deg": "galactic", "Galactic Longitude,Galactic Latitude": "galactic", "GAL_LONG,GAL_LAT": "galactic",
		"lgal,bgal": "galactic", "ELON,ELAT": "ecliptic", "ecl_lon,ecl_lat": "ecliptic", "elong,elat": "ecliptic", "lambda_ecl,beta_ecl": "ecliptic",
	} {
		assert.Equal(t, names+" "+want, chosen(columnsOf(names), coords.Choice{}))
		ra, dec, _ := strings.Cut(names, ",")
		assert.Equal(t, names+" "+want, chosen(columnsOf("ra,dec,"+names), coords.Choice{RA: ra, Dec: dec}), "when they are named")
	}
	for names, want := range map[string]string{
		"GLON,GLAT,RAB1950,DEB1950":                         "RAB1950,DEB1950 FK4 B1950",
		"ELON,ELAT,l,b,B,ra_x,dec_x":                        "ra_x,dec_x ICRS",
		"ELON,ELAT,l,b,B":                                   "l,b galactic",
		"RA1900,DE1900,GLON,GLAT":                           "GLON,GLAT galactic",
		"RA1855,DE1855,RA1950,DE1950":                       "RA1950,DE1950 FK4 B1950",
		"X_WORLD,Y_WORLD,XWIN_WORLD,YWIN_WORLD":             "X_WORLD,Y_WORLD ICRS",
		"X_WORLD,Y_WORLD,ALPHAWIN_J2000,DELTAWIN_J2000":     "ALPHAWIN_J2000,DELTAWIN_J2000 ICRS",
		"ra,dec,alpha":                                      "ra,dec ICRS",
		"ERRX_WORLD,ERRY_WORLD,glon_err,glat_err,pm_l,pm_b": "found no pair",
	} {
		assert.Contains(t, chosen(columnsOf(names), coords.Choice{}), want)
	}
	simbad := []column.Column{{Name: "coord1 (FK4,B1950/1950)"}, {Name: "coord2 (Gal,J2000/2000)"}}
	assert.Contains(t, chosen(simbad, coords.Choice{}), "1950) FK4 B1950")
	assert.Contains(t, chosen([]column.Column{{Name: "coord1 (FK5,J2000/2000)"}, {Name: "coord2 (ICRS,J2000/2000)"}}, coords.Choice{}), "coord2")
	assert.Contains(t, chosen(simbad[1:], coords.Choice{}), "2000) galactic")
}

func declared(names, system, equinox, epoch string) []column.Column {
	columns := columnsOf(names)
	for i := range columns {
		columns[i].Frame = &column.Frame{System: system, Equinox: equinox, Epoch: epoch}
	}
	return columns
}

func TestDeclaredFrames(t *testing.T) {
	for _, c := range [][5]string{
		{"RA,DEC", "FK4", "1950.0", "", "RA,DEC FK4 B1950"},
		{"RA,DEC", "eq_FK4", "", "B1983.5", "FK4 B1950 at epoch 1983.5"},
		{"RA,DEC", "", "1950", "", "RA,DEC FK4 B1950"},
		{"RA,DEC", "fk4", "1949-12-31T22:09:46", "", "RA,DEC FK4 B1950"},
		{"RA,DEC", "", "2000.", "", "RA,DEC ICRS"},
		{"RA,DEC", "", "0.0", "", "RA,DEC ICRS"},
		{"RA,DEC", "ICRS", "1950", "2016", "RA,DEC ICRS"},
		{"RA,DEC", "fk5", "J2000.000", "", "RA,DEC ICRS"},
		{"c.l,c.b", "galactic", "", "", "c.l,c.b galactic"},
		{"c.lon,c.lat", "barycentricmeanecliptic", "J2000.000", "", "c.lon,c.lat ecliptic"},
		{"X_WORLD,Y_WORLD", "FK4", "", "", "X_WORLD,Y_WORLD FK4 B1950"},
		// A pair's own name counts for more.
		{"RAJ2000,DEJ2000", "FK4", "1950", "", "RAJ2000,DEJ2000 ICRS"},
		{"RA,DEC,_RA.icrs,_DE.icrs", "FK4", "1950", "", "_RA.icrs,_DE.icrs ICRS"},
		{"RA,DEC,RA2000,DEC2000", "FK5", "J1975", "", "RA2000,DEC2000 ICRS"},
		{"RAB1950,DEB1950", "ICRS", "", "", "RAB1950,DEB1950 FK4 B1950"},
		{"RAB1950,DEB1950", "FK5", "2000", "1991.25", "RAB1950,DEB1950 FK4 B1950"},
		{"RAB1950,DEB1950", "FK4", "", "1960", "FK4 B1950 at epoch 1960"},
		{"GLON,GLAT", "FK4", "1950", "", "GLON,GLAT galactic"},
		{"l,b,ra,dec", "galactic", "", "", "ra,dec ICRS"},
		{"ELON,ELAT", "FK5", "2000", "", "ELON,ELAT ecliptic"},
		{"lon,lat", "ICRS", "", "", "found no pair"},
	} {
		assert.Contains(t, chosen(declared(c[0], c[1], c[2], c[3]), coords.Choice{}), c[4], c)
	}
}

func TestADeclaredFrameThatFitsNoPairIsNotDroppedInSilence(t *testing.T) {
	tb := tableOf("ra,dec\n10.5,-20.5")
	tb.columns = declared("ra,dec", "galactic", "", "")
	warnings := tb.assertFirst(t, coords.Choice{}, 10.5, -20.5).Warnings
	require.Len(t, warnings, 1)
	tb.assertFirst(t, advice(t, warnings[0], "run again"), 292.605056, -28.541090)
	assert.Empty(t, tb.assertFirst(t, advice(t, warnings[0], " ("), 10.5, -20.5).Warnings)

	tb.columns = declared("ra,dec,l,b", "galactic", "", "")
	assert.Empty(t, tb.assertFirst(t, coords.Choice{}, 10.5, -20.5).Warnings)
}

func TestPairsInDifferentFramesAreNotCrossed(t *testing.T) {
	columns := append(declared("RA,DEC", "FK4", "", ""), declared("ra_deg,dec_deg", "ICRS", "", "")...)
	assert.Equal(t, "ra_deg,dec_deg ICRS", chosen(columns, coords.Choice{}))
	assert.Equal(t, "RA,DEC FK4 B1950", chosen(columns[:3], coords.Choice{}))
	assert.Contains(t, chosen(columns[1:3], coords.Choice{}), "two different frames")

	columns = declared("RA,DEC,ra_deg", "FK4", "", "")
	columns[2].Description = "Right ascension (J2000)"
	assert.Equal(t, "RA,DEC FK4 B1950", chosen(columns, coords.Choice{}))
	assert.Equal(t, "ra_deg,DEC ICRS", chosen(columns[1:], coords.Choice{}))
}

func TestOtherFramesAreRefusedByName(t *testing.T) {
	for _, c := range [][4]string{
		{"RA,DEC", "FK5", "J1975", "FK5 at equinox J1975"}, {"RA,DEC", "FK4", "1900", "FK4 at equinox 1900"}, {"RA,DEC", "", "2015.5", "equinox 2015.5"},
		{"RA,DEC", "GAPPT", "", "GAPPT"}, {"RA,DEC", "FK4-NO-E", "1950", "FK4-NO-E"}, {"RA,DEC", "FK5", "soon", "equinox soon"},
		{"RA1950,DE1950", "FK5", "J1950", "FK5 at equinox J1950"}, {"RA1900,DE1900", "", "", "equinox 1900"}, {"RAB1975,DEB1975", "ICRS", "", "B1975"},
		{"SGL,SGB", "", "", "supergalactic"}, {"ELON,ELAT", "FK4", "", "ecliptic at equinox B1950"}, {"ELON,ELAT", "ecl_FK4", "", "ecl_FK4"},
		{"lon_J2000,lat_J2000", "heliocentrictrueecliptic", "", "heliocentrictrueecliptic"},
		{"c.lon,c.lat", "geocentrictrueecliptic", "J2000", "geocentrictrueecliptic"},
	} {
		tb := tableOf(c[0] + "\n150,2")
		tb.columns = declared(c[0], c[1], c[2], "")
		message := tb.refusal(t, coords.Choice{}, c[3])
		found := tb.assertFirst(t, advice(t, message, "as in"), 150, 2)
		assert.Contains(t, found.Warnings[0], "though the table says otherwise")
	}
	mixed := tableOf("RA1950,DEJ2000,GLAT\n1,2,3")
	mixed.refusal(t, coords.Choice{RA: "1", Dec: "2"}, "two different frames")
	mixed.refusal(t, coords.Choice{RA: "1", Dec: "3"}, "one that is galactic")
}

func TestDescriptionsStateFrames(t *testing.T) {
	for description, want := range map[string]string{
		"Right ascension (B1950)": "FK4 B1950", "Hours RA, equinox 1950.0, epoch 1983.5": "FK4 B1950 at epoch 1983.5", "Right Ascension 1950 (hours)": "FK4 B1950",
		"RA (epoch 1950.0)": "FK4 B1950", "Right ascension (1900)": "equinox 1900", "Right ascension (ICRS) at Ep=J1991.25": "ICRS",
		"RA (J2000) at epoch 1950": "ICRS", "RA at J1991.25": "ICRS", "Right ascension, converted from B1950": "ICRS", "Right ascension (Smith et al. 1985)": "ICRS",
		"Right ascension from the POSS (B1950)": "FK4 B1950", "RA, precessed from J2000 to B1950": "FK4 B1950", "RA, B1950 precessed to J2000": "ICRS",
		"RA from B1950 (J2000)": "ICRS", "RA from Luyten (1950)": "ICRS", "RA near PSR B1937+21": "ICRS", "Right ascension (1975.0)": "equinox 1975",
		"Right ascension, equinox of date": "equinox of date", "Apparent right ascension": "equinox of date",
	} {
		columns := columnsOf("RAh,RAm,DEd,DEm")
		columns[0].Description = description
		assert.Contains(t, chosen(columns, coords.Choice{}), want, description)
	}
}

func TestInputFrameStatesTheFrameAndPicksItsPair(t *testing.T) {
	for _, c := range [][3]string{
		{"ra,dec", "fk4", "ra,dec FK4 B1950"}, {"ra,dec,l,b", "galactic", "l,b galactic"}, {"lon,lat", "ecliptic", "lon,lat ecliptic"},
		{"RAJ2000,DEJ2000,RA1950,DE1950", "b1950", "RA1950,DE1950 FK4 B1950"}, {"ra,dec,RAJ2000,DEJ2000,lon,lat", "fk5", "ra,dec ICRS"},
		{"ra,dec", "fk3", "it must be icrs"}, {"ra,dec", "galactic@1950", "it must be icrs"},
	} {
		assert.Contains(t, chosen(columnsOf(c[0]), coords.Choice{InputFrame: c[1]}), c[2], c)
	}
	_, err := coords.Detect(columnsOf("ra,dec"), coords.Choice{InputFrame: "fk3"})
	assert.Equal(t, fault.Usage, fault.KindOf(err))
	// The answers are astropy's.
	tableOf("ra,dec\n10:00:00,2").assertFirst(t, coords.Choice{InputFrame: "fk4"}, 150.645123, 1.758129)
	tableOf("l,b\n10:30:00,-20.5").assertFirst(t, coords.Choice{}, 292.605056, -28.541090)
}

func TestUCDsChooseColumns(t *testing.T) {
	for _, c := range [][3]string{
		{"ra,dec,p,q", "pos.eq.ra pos.eq.dec pos.eq.ra;meta.main pos.eq.dec;meta.main", "p,q ICRS"},
		{"p,q,r,s", "POS_EQ_RA POS_EQ_DEC POS_EQ_DEC_MAIN POS_EQ_RA_MAIN", "s,r ICRS"},
		{"p,q,r,s", "stat.error;pos.eq.ra stat.error;pos.eq.dec pos.eq.ra pos.eq.dec", "r,s ICRS"},
		{"ra,dec,p,q", "pos.pm;pos.eq.ra pos.pm;pos.eq.dec pos.galactic.lon pos.galactic.lat", "p,q galactic"},
		{"p,q,ra,dec", "pos.galactic.lon;meta.main pos.galactic.lat;meta.main - -", "ra,dec ICRS"},
		{"lon,lat", "POS_EC_LON POS_EC_LAT", "lon,lat ecliptic"},
		{"ra_1,dec_1,ra_2,dec_2", "- - pos.eq.ra pos.eq.dec", "ra_2,dec_2 ICRS"},
		{"RA1950,DE1950,_RAJ2000,_DEJ2000", "pos.eq.ra;meta.main pos.eq.dec;meta.main pos.eq.ra pos.eq.dec", "_RAJ2000,_DEJ2000 ICRS"},
		{"RAh,RAm,DEd,DEm", "pos.eq.ra;meta.main pos.eq.ra;meta.main pos.eq.dec;meta.main pos.eq.dec;meta.main", "RAh,DEd ICRS"},
		{"p,q,r,s", "pos.eq.ra pos.eq.dec pos.eq.ra pos.eq.dec", `ambiguous: "p" and "q" (columns 1, 2), or "r" and "s" (columns 3, 4);`},
	} {
		columns := columnsOf(c[0])
		for i, ucd := range strings.Fields(c[1]) {
			columns[i].UCD = ucd
		}
		assert.Contains(t, chosen(columns, coords.Choice{}), c[2], c)
	}
}

func TestTiedPairsAreNotCrossed(t *testing.T) {
	for _, names := range []string{"ALPHA_J2000,DELTA_J2000,RAJ2000,DECJ2000", "ra,dec,RA,DEC", "RAJ2000,DEJ2000,RA_J2000,DE_J2000", "ra,dec,ra,dec"} {
		tb := tableOf(names + "\n40,20,41,21")
		message := tb.refusal(t, coords.Choice{}, "(columns 1, 2), or")
		assert.Contains(t, message, "(columns 3, 4);")
		assert.Equal(t, 2, strings.Count(message, "(columns"), message)
		tb.assertFirst(t, advice(t, message, "as in"), 40, 20)
	}
}

func TestUnitSpellings(t *testing.T) {
	for unit, degrees := range map[string]float64{
		"deg": 1, "Degrees": 1, "[deg]": 1, "decimal degrees": 1, `"d:m:s"`: 1, "hourangle": 15, "h": 15, `"h:m:s"`: 15, "hh:mm:ss.ss": 15,
		"rad": 180 / math.Pi, "mrad": 0.18 / math.Pi, "arcmin": 1.0 / 60, "arcsec": 1.0 / 3600, "mas": 1 / 3.6e6, "uas": 1 / 3.6e9, "s": 15.0 / 3600,
		"10-7deg": 1e-7, "10**-7 deg": 1e-7, "10**(-7)deg": 1e-7, "10^-7.deg": 1e-7, "1e-07 deg": 1e-7, "0.1arcsec": 0.1 / 3600, "10mas": 10 / 3.6e6, "0.001h": 0.015,
	} {
		factor, ok := coords.UnitFactor(unit, "deg")
		assert.True(t, ok, unit)
		assert.InEpsilon(t, degrees, factor, 1e-15, unit)
		tb := tableOf(fmt.Sprintf("ra,dec\n%v,-20", 150/degrees))
		tb.columns[0].Unit, tb.columns[1].Unit = unit, "deg"
		found := tb.assertFirst(t, coords.Choice{}, 150, -20)
		assert.Empty(t, found.Warnings, unit)
	}
	poles := tableOf("ra,dec\n1296000000,-324000000")
	poles.assertFirst(t, coords.Choice{Unit: "mas"}, 0, -90)
	for _, unit := range []string{"", "mag", "mas/yr", "deg2", "0deg", "1e999deg"} {
		_, ok := coords.UnitFactor(unit, "deg")
		assert.False(t, ok, unit)
	}
	odd := tableOf("ra,dec\n150,2")
	odd.columns[0].Unit = "gon"
	warning := odd.assertFirst(t, coords.Choice{}, 150, 2).Warnings[0]
	assert.Empty(t, odd.assertFirst(t, advice(t, warning, "is not known"), 150, 2).Warnings)
	pixels := tableOf("ra,dec\n150,2")
	pixels.columns[0].Unit = "pix"
	named := coords.Choice{RA: "ra", Dec: "dec"}
	named.Unit = advice(t, pixels.refusal(t, named, "not a unit of angle"), "as in").Unit
	pixels.assertFirst(t, named, 150, 2)
}

func TestDeclaredColumnsGiveTheSamePosition(t *testing.T) {
	columns := columnsOf("ra,dec,x,y")
	columns[0].UCD, columns[1].UCD = "pos.eq.ra;meta.main", "pos.eq.dec;meta.main"
	for _, choice := range []coords.Choice{{Unit: coords.Hour}, {Unit: "0.1s,mas"}, {InputFrame: "fk4@1983.5"}, {RA: "x", Dec: "y", Unit: coords.Radian}} {
		found, err := coords.Detect(columns, choice)
		require.NoError(t, err)
		assert.False(t, found.IsFoundIn(columns, coords.Choice{}, false), choice)
		assert.True(t, found.IsFoundIn(found.Declare(columns), coords.Choice{}, false), choice)
	}
}
