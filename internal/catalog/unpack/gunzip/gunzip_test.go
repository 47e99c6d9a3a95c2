package gunzip_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/unpack/gunzip"
)

// contents have long and short matches, near and far ones, noise, and symbols rare enough for the longest codes.
func contents(size int) [][]byte {
	random := rand.New(rand.NewPCG(1, 2))
	var numbers, noise, skewed, runs []byte
	for len(numbers) < size {
		numbers = fmt.Appendf(numbers, "%d,%v,%.3f,,false\n", len(numbers), random.Float64(), random.NormFloat64())
	}
	for range size {
		noise, skewed = append(noise, byte(random.Int())), append(skewed, byte(random.ExpFloat64()*4))
	}
	for len(runs) < size {
		runs = append(runs, bytes.Repeat(noise[len(runs)/2:][:1+random.IntN(20)], random.IntN(60))...)
	}
	return [][]byte{nil, []byte("a"), numbers, noise, skewed, runs}
}

func pack(t testing.TB, content []byte, level int) []byte {
	var packed bytes.Buffer
	w, err := gzip.NewWriterLevel(&packed, level)
	require.NoError(t, err)
	if level == gzip.BestSpeed {
		w.Name, w.Comment, w.Extra = "stars.csv", "a comment", []byte("BC\x02\x00\x00\x00")
	}
	_, _ = w.Write(content[:len(content)/3])
	_ = w.Flush()
	_, _ = w.Write(content[len(content)/3:])
	require.NoError(t, w.Close())
	return packed.Bytes()
}

func inflate(packed io.Reader) ([]byte, error) {
	r, err := gunzip.NewReader(packed)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

func TestEveryLevelAndManyMembers(t *testing.T) {
	var members, all []byte
	for _, content := range contents(400_000) {
		for _, level := range []int{gzip.HuffmanOnly, gzip.NoCompression, gzip.BestSpeed, gzip.DefaultCompression} {
			members, all = append(members, pack(t, content, level)...), append(all, content...)
		}
	}
	for _, source := range []io.Reader{bytes.NewReader(members), iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(members)))} {
		got, err := inflate(source)
		require.NoError(t, err)
		require.True(t, bytes.Equal(all, got))
	}
}

func TestEveryCutIsAnError(t *testing.T) {
	for _, content := range contents(1500) {
		for _, level := range []int{gzip.NoCompression, gzip.BestSpeed} {
			packed := pack(t, content, level)
			for size := range packed {
				got, err := inflate(bytes.NewReader(packed[:size]))
				require.ErrorIs(t, err, io.ErrUnexpectedEOF)
				require.True(t, bytes.HasPrefix(content, got))
				_, err = inflate(io.MultiReader(bytes.NewReader(packed[:size+1]), iotest.ErrReader(io.ErrClosedPipe)))
				require.ErrorIs(t, err, io.ErrClosedPipe)
			}
		}
	}
}

func requireAsStandardLibrary(t *testing.T, packed []byte) {
	got, err := inflate(bytes.NewReader(packed))
	var want []byte
	r, wantErr := gzip.NewReader(bytes.NewReader(packed))
	if wantErr == nil {
		want, wantErr = io.ReadAll(r)
	}
	// Go refuses a name of over 511 bytes, which the format allows.
	if len(packed) > 512 && err == nil && wantErr == gzip.ErrHeader { //nolint:errorlint // it is not wrapped
		return
	}
	require.Equal(t, wantErr == nil, err == nil, "%v, and %v from the standard library", err, wantErr)
	shared := min(len(got), len(want))
	require.True(t, bytes.Equal(want[:shared], got[:shared]) && (err != nil || len(got) == len(want)))
}

func TestEveryFlippedBitIsJudgedAsByTheStandardLibrary(t *testing.T) {
	for _, content := range contents(400) {
		packed := pack(t, content, gzip.BestSpeed)
		for bit := range 8 * len(packed) {
			packed[bit/8] ^= 1 << (bit % 8)
			requireAsStandardLibrary(t, packed)
			packed[bit/8] ^= 1 << (bit % 8)
		}
	}
}

func FuzzGunzip(f *testing.F) {
	for _, content := range contents(3000) {
		f.Add(pack(f, content, gzip.DefaultCompression))
	}
	f.Fuzz(requireAsStandardLibrary)
}
