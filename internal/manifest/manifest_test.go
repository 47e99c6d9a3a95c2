package manifest_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/manifest"
	"skyshard/internal/spec"
)

func TestARerunAllowsTheRejectsThatWereAllowedBefore(t *testing.T) {
	for _, c := range []struct {
		recorded spec.RejectLimit
		rejected int64
		want     spec.RejectLimit
	}{{"", 3, ""}, {"", 700, "700"}, {"0", 0, "0"}, {"50%", 700, "50%"}} {
		m := manifest.Manifest{MaxRejects: c.recorded, Rows: spec.Rows{Read: 5000, Rejected: c.rejected}}
		assert.Equal(t, c.want, m.RejectLimit(), c)
	}
}
