package checksum_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/checksum"
)

func sumOf(content []byte) (sum checksum.Sum) {
	_, _ = sum.Write(content)
	return sum
}

func TestPublishedCheckValue(t *testing.T) {
	assert.Equal(t, "e3069283", sumOf([]byte("123456789")).Hex())
}

func TestAppendingSumsEqualsSummingEverything(t *testing.T) {
	content := bytes.Repeat([]byte("star catalogue\x00\xff"), 70000)
	for _, cut := range []int{0, 1, 7, 4096, len(content) - 1, len(content)} {
		sum := sumOf(content[:cut])
		sum.Append(sumOf(content[cut:]))
		assert.Equal(t, sumOf(content), sum, cut)
	}
}
