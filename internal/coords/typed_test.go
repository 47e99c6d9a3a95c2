package coords_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/coords"
)

func TestTypedPositions(t *testing.T) {
	for typed, want := range map[string][2]float64{
		"80.9,-69.8": {80.9, -69.8}, " -10 , +5 ": {350, 5}, "80.9 69.8": {80.9, 69.8}, "1e1,-1e-1": {10, -0.1},
		"05:23:36,-69:45:18": {80.9, -69.755}, "05 23 36 -69 45 18": {80.9, -69.755}, "05:23:36 69:45:18": {80.9, 69.755},
		"5h23m36s −69d45m18s": {80.9, -69.755}, "5h23m36s, -69°45′18″": {80.9, -69.755}, "80d54m,-00:30:00": {80.9, -0.5}, "12:00,3.5": {180, 3.5},
	} {
		p, err := coords.ParsePosition(typed)
		require.NoError(t, err, typed)
		assert.InDeltaSlice(t, want[:], []float64{p.Lon, p.Lat}, 1e-12, typed)
	}
	for _, typed := range []string{"", "80.9", "80,9,-69,8", "25:00:00,0", "05:61:00,0", "0,91", "M31", "nan,0", "05 23 36"} {
		_, err := coords.ParsePosition(typed)
		assert.Error(t, err, typed)
	}
}
