package coords_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func TestAstropysTablesGiveAstropysPositions(t *testing.T) {
	dir, store := testkit.TempDir(t), router.New()
	var answer struct {
		Stars    [][2]float64
		Refusals map[string]string
	}
	testkit.Oracle(t, "framed_tables", dir, &answer)
	require.NotEmpty(t, answer.Refusals)
	for name, refusal := range answer.Refusals {
		t.Run(name, func(t *testing.T) {
			inputs, err := storage.Expand(t.Context(), store, []string{filepath.Join(dir, name)})
			require.NoError(t, err)
			in, err := catalog.Describe(t.Context(), store, inputs.Files, catalog.Options{}, true)
			if refusal != "" {
				require.ErrorContains(t, err, refusal+", which cannot be converted")
				return
			}
			require.NoError(t, err)
			rows, err := in.Open(t.Context(), store, catalog.Range{File: inputs.Files[0], End: inputs.Files[0].Size}, nil)
			require.NoError(t, err)
			defer rows.Close()
			for _, want := range answer.Stars {
				row, err := rows.Next()
				require.NoError(t, err)
				got, err := in.Locate(in.NewRow(), row)
				require.NoError(t, err)
				assert.Less(t, 3600*testkit.Haversine(got.Lon, got.Lat, want[0], want[1]), 0.04)
			}
		})
	}
}
