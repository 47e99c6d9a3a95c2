package unpack_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/unpack"
	"skyshard/internal/fault"
	"skyshard/internal/testkit"
)

func unpacked(packed string, to io.Writer) error {
	stream, err := unpack.Open(strings.NewReader(packed))
	if err != nil {
		return err
	}
	defer stream.Close()
	_, err = io.Copy(to, stream)
	return err
}

func TestEveryTruncationIsAnError(t *testing.T) {
	var rows strings.Builder
	for i := range 300 {
		fmt.Fprintf(&rows, "%d,%d.5,%d\n", i, i*i%360, i%90)
	}
	for _, compression := range testkit.Compressions {
		packed := testkit.Pack(t, compression, rows.String())
		var twice strings.Builder
		require.NoError(t, unpacked(packed+packed, &twice), compression)
		require.Equal(t, rows.String()+rows.String(), twice.String(), compression)
		// Anything shorter than the longest magic number is not recognised as an archive.
		for cut := 10; cut < len(packed); cut++ {
			err := unpacked(packed[:cut], io.Discard)
			require.ErrorContains(t, err, compression+" data is truncated", "%d of %d bytes", cut, len(packed))
			require.Equal(t, fault.Permanent, fault.KindOf(err))
			// A first stream that is whole must not hide a second that is not.
			require.Error(t, unpacked(packed+packed[:cut], io.Discard), "%s, %d of %d bytes", compression, cut, len(packed))
		}
	}
}

func TestABombIsRefused(t *testing.T) {
	bomb := strings.Repeat(testkit.Pack(t, "zstd", strings.Repeat("1,2\n", 1<<20)), 10000)
	assert.ErrorContains(t, unpacked(bomb, io.Discard), "decompression bomb")
}
