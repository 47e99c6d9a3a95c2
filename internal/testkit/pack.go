package testkit

import (
	"bytes"
	"compress/gzip"
	"io"
	"testing"

	"github.com/dsnet/compress/bzip2"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"
)

// Compressions are the names that Pack takes.
var Compressions = []string{"gzip", "zstd", "bzip2", "xz"}

// Pack compresses content.
func Pack(t testing.TB, compression, content string) string {
	t.Helper()
	var packed bytes.Buffer
	var writer io.WriteCloser
	var err error
	switch compression {
	case "gzip":
		writer = gzip.NewWriter(&packed)
	case "zstd":
		writer, err = zstd.NewWriter(&packed)
	case "bzip2":
		writer, err = bzip2.NewWriter(&packed, nil)
	default:
		writer, err = xz.WriterConfig{BlockSize: 1000, DictCap: 4096}.NewWriter(&packed)
	}
	require.NoError(t, err)
	_, err = io.WriteString(writer, content)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return packed.String()
}
