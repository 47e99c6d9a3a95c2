package fits_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/fits"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
)

type source struct{ io.Reader }

func (s source) Skip(count int64) error {
	_, err := io.CopyN(io.Discard, s, count)
	return err
}

// header spells out cards that are given as KEY=VALUE, separated by semicolons.
func header(cards string) string {
	var block strings.Builder
	for card := range strings.SplitSeq(cards, ";") {
		keyword, value, _ := strings.Cut(card, "=")
		fmt.Fprintf(&block, "%-8.8s= %-70.70s", keyword, value)
	}
	block.WriteString("END")
	return block.String() + strings.Repeat(" ", 2880-block.Len()%2880)
}

const (
	cards = "XTENSION='BINTABLE';BITPIX=8;NAXIS=2;NAXIS1=11;NAXIS2=2;PCOUNT=0;TFIELDS=5;" +
		"TTYPE1='it''s' / a comment;TFORM1='B';TZERO1=-128;TFORM2='2I';TNULL2=-1;TFORM3='I';TSCAL3=5.0D-1;TFORM4='L';TFORM5='3A'"
	data = "\x00" + "\x00\x01\xff\xff" + "\x00\x03" + "T" + "a  " + "\xff" + "\x80\x00\x00\x02" + "\xff\xfe" + "\x00" + "b\x00x"
)

func asCSV(cards, data string, start, end int64) (string, error) {
	content := source{strings.NewReader(header("SIMPLE=T;BITPIX=8;NAXIS=0") + header(cards) + data)}
	table, err := fits.FindTable(content, 0)
	if err != nil {
		return "", err
	}
	reader, err := table.Read(content, start, end, nil)
	out, fields, all := text.CSVHeader(table.Columns), typed.NewRow(table.Columns), []int{}
	for i := range table.Columns {
		all = append(all, i)
	}
	for err == nil {
		var row []byte
		if row, err = reader.Next(); err == nil {
			_ = fields.Load(row)
			out = text.AppendCSV(out, fields, all)
		}
	}
	return string(out), err
}

func TestReadsScalingNullsAndVectors(t *testing.T) {
	got, err := asCSV(cards, data, 0, math.MaxInt64)
	require.ErrorIs(t, err, io.EOF)
	assert.Equal(t, "it's,col2,col3,col4,col5\n-128,\"[1,null]\",1.5,true,a\n127,\"[-32768,2]\",-1.0,,b\n", got)
}

func TestARangeHasTheRowsThatStartInIt(t *testing.T) {
	got, err := asCSV(cards, data, 2*2880+1, math.MaxInt64)
	require.ErrorIs(t, err, io.EOF)
	assert.Equal(t, "it's,col2,col3,col4,col5\n127,\"[-32768,2]\",-1.0,,b\n", got)
}

func TestAShortFileIsAnError(t *testing.T) {
	_, err := asCSV(cards, data[:len(data)-1], 0, math.MaxInt64)
	assert.ErrorIs(t, err, fits.ErrTruncated)
}

func FuzzTable(f *testing.F) {
	f.Add(cards, []byte(data))
	f.Add("XTENSION='BINTABLE';BITPIX=8;NAXIS=2;NAXIS1=22;NAXIS2=1;TFIELDS=4;TFORM1='K';TZERO1=9223372036854775808;TFORM2='9X';TFORM3='D';TFORM4='E'", bytes.Repeat([]byte{1}, 22))
	f.Fuzz(func(t *testing.T, cards string, data []byte) {
		_, err := asCSV(cards, string(data), 0, math.MaxInt64)
		require.Error(t, err, "every read ends, with io.EOF or a refusal")
	})
}
