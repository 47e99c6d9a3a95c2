package column_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/column"
)

func TestPlaceholdersAreNullOnlyAmongNumbers(t *testing.T) {
	for _, c := range []struct {
		values string
		is     column.Type
		note   string
	}{
		{"NA 1.5 n/a -- -2", column.Float64, `stored as nulls: "x" (3, such as "NA")`},
		{"9007199254740993 ---- None", column.Int64, `stored as nulls: "x" (2, such as "----")`},
		{"NA US FR 1", column.String, ""},
		{"- - -", column.String, ""},
		{"true NA", column.String, ""},
		{"1 2 NA <3 4 >5", column.String, `stored as strings: "x" because of "<3"`},
		{"1 007 2", column.String, `because of "007"`},
		{"0.5 9007199254740993", column.String, "because a float cannot hold 9007199254740993"},
	} {
		values := strings.Fields(c.values)
		for cut := range values {
			var evidence [2]column.Evidence
			var census [2]column.Census
			for i, value := range values {
				half := min(1, i/(cut+1))
				evidence[half].ObserveAndCount([]byte(value), &census[half])
			}
			census[0].Add(census[1])
			all := evidence[0] | evidence[1]
			assert.Equal(t, c.is, all.Type(), c.values)
			notes := strings.Join(column.ExplainTypes([]column.Column{{Name: "x"}}, []column.Evidence{all}, census[:1]), "\n")
			assert.Contains(t, notes, c.note, c.values)
			assert.Equal(t, c.note == "", notes == "", c.values)
		}
	}
}
