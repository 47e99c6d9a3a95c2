package coords_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/coords"
)

// One radian and a half, in degrees.
const oneRadian, halfRadian = 57.29577951, 28.64788976

func TestValuesOverruleAName(t *testing.T) {
	late := "RArad,DErad" + strings.Repeat("\n1,0.5", 5000)
	for i := range 300 {
		late += fmt.Sprintf("\n%d,20", 10+i)
	}
	for _, text := range []string{
		late, "RArad,DErad\n1,0.5\n73.5,-20.5", "ra_h,dec_d\n1,0.5\n73.5,-20.5", "RA (rad),Dec (rad)\n1,0.5\n2,40",
		"RArad,DErad,_RAJ2000,_DEJ2000\n1,0.5,1,0.5",
	} {
		found := tableOf(text).assertFirst(t, coords.Choice{}, 1, 0.5)
		assert.Contains(t, found.Warnings[0], "the values are degrees")
		assert.Nil(t, coords.NewGuard(tableOf(text).columns, coords.Choice{}, found.Columns))
	}
}

func TestAUnitThatRestsOnANameIsNeverSilent(t *testing.T) {
	tb := tableOf("RArad,DErad\n1,0.5\n-999,-999")
	warning := tb.assertFirst(t, coords.Choice{}, oneRadian, halfRadian).Warnings[0]
	assert.Empty(t, tb.assertFirst(t, advice(t, warning, "run again"), 1, 0.5).Warnings)
	assert.Empty(t, tb.assertFirst(t, advice(t, warning, " ("), oneRadian, halfRadian).Warnings)

	confirmed := tableOf("RArad,DErad,RAJ2000,DEJ2000\n1,0.5,57.3,28.65")
	assert.Empty(t, confirmed.assertFirst(t, coords.Choice{}, oneRadian, halfRadian).Warnings)

	parts := tableOf("RAdeg,DEdeg\n10:00:00,2:00:00")
	parts.assertFirst(t, advice(t, parts.assertFirst(t, coords.Choice{}, 10, 2).Warnings[0], "run again"), 150, 2)
	declared := tableOf("ra,dec\n10:00:00,2:00:00")
	declared.columns[0].Unit = "deg"
	warnings := declared.assertFirst(t, coords.Choice{}, 10, 2).Warnings
	require.Len(t, warnings, 1)
	declared.assertFirst(t, advice(t, warnings[0], "run again"), 150, 2)
}

func TestAFewContraryRowsStopTheRun(t *testing.T) {
	tb := tableOf("RArad,DErad" + strings.Repeat("\n1,0.5", 50) + strings.Repeat("\n9.99,9.99", 10))
	message := tb.refusal(t, coords.Choice{}, "9.99, 9.99 fits only degrees")
	tb.assertFirst(t, advice(t, message, "give"), 1, 0.5)
	tb.assertFirst(t, advice(t, message, ", or"), oneRadian, halfRadian)

	found, err := coords.Detect(tb.columns, coords.Choice{})
	require.NoError(t, err)
	guard := coords.NewGuard(tb.columns, coords.Choice{}, found)
	assert.ErrorContains(t, guard.Check(fields{"73.5", "1"}), "fits only degrees")
	assert.NoError(t, guard.Check(fields{"-999", ""}), "a row with no position in either unit")
	assert.Nil(t, coords.NewGuard(tb.columns, coords.Choice{Unit: coords.Radian}, found))
	tb.columns[0].Unit = "rad"
	assert.Nil(t, coords.NewGuard(tb.columns, coords.Choice{}, found))
}

func TestSexagesimalDegreesAreNotReadAsHours(t *testing.T) {
	for _, header := range []string{"ra,dec", "RAhms,DEdms"} {
		tb := tableOf(header + "\n10:30:00,2\n150:00:00,2\n151:00:00,2")
		tb.assertFirst(t, advice(t, tb.refusal(t, coords.Choice{}, "runs past 24"), "use"), 10.5, 2)
	}
}

func TestDoubtsUnitsBeforeConvertingAFrame(t *testing.T) {
	for text, want := range map[string]string{
		"l,b\n0.1,-1.5\n6.2,1.5": "--ra-unit rad", "RA1950,DE1950\n1,-60\n23,60": "--ra-unit hour", "l,b\n1,-60\n23,60": "",
	} {
		found, err := tableOf(text).settle(coords.Choice{})
		require.NoError(t, err)
		assert.False(t, found.DoubtsUnit())
		if want == "" {
			assert.Empty(t, found.Warnings)
		} else {
			assert.Contains(t, strings.Join(found.Warnings, ""), want)
		}
	}
}
