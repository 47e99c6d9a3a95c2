package coords_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/sky"
)

func columnsOf(names string) (columns []column.Column) {
	for name := range strings.SplitSeq(names, ",") {
		columns = append(columns, column.Column{Name: name})
	}
	return columns
}

func TestDetectsPositionColumns(t *testing.T) {
	for names, want := range map[string]string{
		"ra_error,dec_error,pmra,pmdec,RA,DEC":        "RA,DEC",
		"raSigma,declSigma,ra,decl,raFlux,declFlux":   "ra,decl",
		"e_RA_ICRS,e_DE_ICRS,RA_ICRS,DE_ICRS":         "RA_ICRS,DE_ICRS",
		"_RAJ2000,_DEJ2000,RAJ2000,DEJ2000":           "RAJ2000,DEJ2000",
		"ra_SG,decl_SG,ra_PS,decl_PS":                 "ra_PS,decl_PS",
		"ra_01,dec_01,ra,dec":                         "ra,dec",
		"R.A.,Dec.":                                   "R.A.,Dec.",
		"RAdeg,DEdeg,RAhms,DEdms":                     "RAdeg,DEdeg",
		"rarad,decrad,ra,dec":                         "ra,dec",
		"radius,density,RA (deg),Dec (deg)":           "RA (deg),Dec (deg)",
		"Right Ascension,Declination":                 "Right Ascension,Declination",
		"coord_raErr,coord_decErr,coord_ra,coord_dec": "coord_ra,coord_dec",
		"ALPHA_J2000,DELTA_J2000":                     "ALPHA_J2000,DELTA_J2000",
		"raMeanErr,decMeanErr,raMean,decMean":         "raMean,decMean",
		"RAB1950,DEB1950,RA(J2000),Dec(J2000)":        "RA(J2000),Dec(J2000)",
		"Pm-RA,Pm-Dec,TARGET_RA,TARGET_DEC":           "TARGET_RA,TARGET_DEC",
		"right_ascension_deg,declination_deg":         "right_ascension_deg,declination_deg",
	} {
		columns := columnsOf(names)
		got, err := coords.Detect(columns, coords.Choice{})
		if assert.NoError(t, err, names) {
			assert.Equal(t, want, columns[got.RA].Name+","+columns[got.Dec].Name)
		}
	}
}

func TestRefusesToGuess(t *testing.T) {
	for names, want := range map[string]string{
		"ra_1,dec_1,ra_2,dec_2":       `ambiguous: "ra_1" and "dec_1" (columns 1, 2), or "ra_2" and "dec_2"`,
		"ra,dec,RA,DEC":               "ambiguous",
		"ra_err,dec_err,pm_ra,pm_dec": "no pair",
		"e_RA,e_DE,dra,ddec":          "no pair",
		"RAm,RAs,DEm,DEs":             "no pair",
		"lon,lat":                     "no pair",
		"l,B":                         "no pair",
		"lambda,beta":                 "no pair",
		"ra,dec,decl":                 "ambiguous",
		"radius,density,rate,depth":   "no pair",
	} {
		_, err := coords.Detect(columnsOf(names), coords.Choice{})
		assert.ErrorContains(t, err, want, names)
	}
	_, err := coords.Detect([]column.Column{{Name: "ra_off", Unit: "arcsec"}, {Name: "dec_off", Unit: "arcsec"}}, coords.Choice{})
	assert.ErrorContains(t, err, "no pair", "offsets")
}

func TestOneFlagFindsItsPartnerAndNamesStateUnits(t *testing.T) {
	got, err := coords.Detect(columnsOf("ra,dec,rarad,decrad"), coords.Choice{RA: "rarad"})
	require.NoError(t, err)
	assert.Equal(t, coords.Columns{RA: 2, Dec: 3, RAUnit: coords.Radian, DecUnit: coords.Radian}, got)
}

type textRow [2]string

func (textRow) Load([]byte) error { return nil }

func (r textRow) Value(index int) column.Value {
	return column.Value{Kind: column.Text, Bytes: []byte(r[index])}
}

func TestReadsAngles(t *testing.T) {
	for _, c := range []struct {
		row     textRow
		unit    coords.Unit
		ra, dec float64
	}{
		{textRow{"360", "-90"}, "", 0, -90},
		{textRow{"-10.5", "+5"}, "", 349.5, 5},
		{textRow{"10,5", "-0,25"}, "", 10.5, -0.25},
		{textRow{"01:30:00", "-00:30:00"}, "", 22.5, -0.5},
		{textRow{"01 30 36.0", "- 0 30 36"}, "", 22.65, -0.51},
		{textRow{"1h30m00s", "−10d30m00s"}, "", 22.5, -10.5},
		{textRow{"100°30′", `10° 30' 36"`}, "", 100.5, 10.51},
		{textRow{"12:30.5", "10\xb030'"}, "", 187.625, 10.5},
		{textRow{"100:30:00", "1:00:00"}, coords.Degree, 100.5, 1},
		{textRow{"23.5", "1"}, coords.Hour, 352.5, 1},
		{textRow{"6.283185307179587", "1.5707964"}, coords.Radian, 0, 90},
	} {
		columns, err := coords.Detect(columnsOf("ra,dec"), coords.Choice{Unit: c.unit})
		require.NoError(t, err)
		got, err := columns.Read(c.row)
		require.NoError(t, err, c.row)
		assert.InDeltaSlice(t, []float64{c.ra, c.dec}, []float64{got.Lon, got.Lat}, 1e-12, c.row)
	}
}

func TestSaysWhyThereIsNoPosition(t *testing.T) {
	for row, want := range map[textRow]string{
		{"", "1"}: "RA is empty", {"1", "NaN"}: "Dec is NaN", {"360.1", "0"}: "RA 360.1 is out of range", {"-181", "0"}: "out of range",
		{"1", "90.01"}: "Dec 90.01 is out of range", {"inf", "0"}: "out of range", {"25:00:00", "0"}: "out of range",
		{"1:61:00", "0"}: "not a number", {"1.5:30", "0"}: "not a number", {"12:", "0"}: "not a number", {"1", "5h"}: "not a number", {"1:2:3:4", "0"}: "not a number",
	} {
		_, err := (&coords.Columns{Dec: 1}).Read(row)
		assert.ErrorContains(t, err, want, row)
	}
}

func TestDoubtsUnits(t *testing.T) {
	for box, want := range map[sky.Box]string{
		{LonMin: 0.1, LonMax: 23.9, LatMin: -80, LatMax: 80}:     "--ra-unit hour",
		{LonMin: 5.5, LonMax: 5.6, LatMin: -6, LatMax: -4.5}:     "--ra-unit hour",
		{LonMin: 0.1, LonMax: 6.2, LatMin: -1.5, LatMax: 1.5}:    "--ra-unit rad",
		{LonMin: 1.27, LonMax: 1.38, LatMin: 3.18, LatMax: 3.35}: "",
		{LonMin: 0.1, LonMax: 359, LatMin: -80, LatMax: 80}:      "",
	} {
		if got := coords.DoubtUnit(box, box); want == "" {
			assert.Empty(t, got, box)
		} else {
			assert.Contains(t, got, want, box)
		}
	}
}

func FuzzPositions(f *testing.F) {
	f.Add("12:30:45.6", "-00 30 00", "RA (deg),Dec (deg)")
	f.Add("1h2m3s +4d5m", "1,5e-1", "coord1 (ICRS),_DE.icrs")
	f.Add("1,2", "3,4,5,", "RAh,RAm,DE-,DEd,DEm,GLON,GLAT")
	f.Add("10-7deg", "pos.eq.ra (B1950)", "RArad,DErad,X_WORLD,Y_WORLD")
	f.Fuzz(func(t *testing.T, ra, dec, names string) {
		for _, columns := range []coords.Columns{{Dec: 1}, {}, {Dec: 1, RAUnit: coords.Radian, DecUnit: coords.Radian}} {
			if p, err := columns.Read(textRow{ra, dec}); err == nil {
				require.True(t, p.Lon >= 0 && p.Lon < 360 && p.Lat >= -90 && p.Lat <= 90, p)
			}
		}
		if found, err := coords.Detect(columnsOf(names), coords.Choice{}); err == nil {
			require.NoError(t, found.Check(1+strings.Count(names, ",")))
		}
		columns := columnsOf(names)
		columns[0].Unit, columns[0].Description, columns[0].UCD, columns[0].Frame = ra, dec, dec, &column.Frame{System: dec, Equinox: ra}
		rows := tableOf(names + "\n" + ra + "," + dec + "," + names)
		for _, choice := range []coords.Choice{{}, {RA: ra, Dec: dec}} {
			if found, err := coords.Settle(columns, choice, rows.sample); err == nil {
				require.NoError(t, found.Check(len(columns)))
			}
		}
	})
}
