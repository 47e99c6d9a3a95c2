package column_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/column"
)

func TestUnitsAreTheSameOnlyIfTheyMeanTheSame(t *testing.T) {
	// Each line spells one unit, and no other line does.
	units := [][]string{
		{"mas / yr", "mas yr-1", "mas.yr**-1", "mas/yr", "mas.yr-1", "mas*yr^(-1)", "yr**(-1) mas", "mas/year"},
		{"mas yr"}, {"mas2 / yr2", "(mas/yr)**2"}, {"mas / yr2"},
		{"erg / (Angstrom s cm2)", "erg Angstrom-1 s-1 cm-2", "ergs/s/cm^2/angstrom", "Angstrom**-1.cm**-2.erg.s**-1"},
		{"1e-17 erg / s", "10**-17 erg s-1", "10-17erg/s", "10^(-17) erg/s", "1E-17erg.s**-1"},
		{"erg / s"}, {"1e-16 erg / s"}, {"0.1nm", "10**-1 nm"}, {"nm"}, {"10 nm", "10+1nm"},
		{"electron / s", "'electron'.s**-1"}, {"1 / s", "s-1", "/s"}, {"s"}, {"S"},
		{"mJy"}, {"MJy"}, {"mag", "Mag", "magnitudes"}, {"mag(AB)"}, {"mag AB"}, {"log(K)"}, {"K log"}, {"[K]"}, {"K"},
		{"W/m2 sr"}, {"W / (m2 sr)"}, {"W sr / m2"}, {"m**(1/2)"}, {"m**0.5"}, {"m"}, {"(m"}, {"m)"}, {"m/"}, {""},
		{strings.Repeat("(", 1000)},
	}
	for i, spellings := range units {
		for j, others := range units {
			for _, a := range spellings {
				for _, b := range others {
					assert.Equal(t, i == j, column.SameUnit(a, b), "%q and %q", a, b)
				}
			}
		}
	}
}

func FuzzSameUnit(f *testing.F) {
	f.Add("10**-17 erg / (s cm2)", "1e-17erg.s**-1.cm**(-2)")
	f.Fuzz(func(t *testing.T, a, b string) {
		assert.Equal(t, column.SameUnit(a, b), column.SameUnit(b, a))
	})
}
