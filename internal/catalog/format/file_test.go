package format_test

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/format"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func listed(t *testing.T, stored string) storage.Info {
	info, err := router.New().Stat(t.Context(), testkit.WriteFile(t, testkit.TempDir(t)+"/input", stored))
	require.NoError(t, err)
	return info
}

func TestContentGoesOnAcrossThePrefix(t *testing.T) {
	content := strings.Repeat("0123456", 3000)
	for _, stored := range []string{content, testkit.Pack(t, "gzip", content)} {
		for _, skip := range []int{0, 5, 9000} {
			file, err := format.Open(t.Context(), router.New(), listed(t, stored))
			require.NoError(t, err)
			prefix, whole, err := file.Prefix(100)
			require.NoError(t, err)
			assert.Equal(t, content[:100], string(prefix))
			assert.False(t, whole)
			from := file.From(10)
			require.NoError(t, from.Skip(int64(skip)))
			rest, err := io.ReadAll(from)
			require.NoError(t, err)
			assert.Equal(t, content[10+skip:], string(rest))
			file.Close()
		}
	}
}

func TestAFileLongerThanListedIsRefused(t *testing.T) {
	info := listed(t, "ra,dec\n1,2\n3,4\n")
	info.Size -= 4
	_, err := format.Open(t.Context(), router.New(), info)
	assert.ErrorAs(t, err, new(*storage.LengthError))
}
