package cds

import (
	"bytes"
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/typed/typedtest"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

const rule = "--------------------------------------------------------------------------------\n"

func description(files string, columns ...string) string {
	return "Byte-by-byte Description of file: " + files + "\n" + rule + "   Bytes Format Units   Label   Explanations\n" + rule + strings.Join(columns, "\n") + "\n" + rule
}

func tableOf(t *testing.T, columns ...string) *Table {
	t.Helper()
	readMe, err := ParseReadMe([]byte(description("t.dat", columns...)))
	require.NoError(t, err)
	table, err := readMe.Table("t.dat")
	require.NoError(t, err)
	return table
}

func open(table *Table, content []byte, start, stop int64) (*Reader, error) {
	return table.Read(content, func(offset int64) io.Reader { return bytes.NewReader(content[offset:]) }, start, stop, nil)
}

func readRange(table *Table, content []byte, start, stop int64) ([]string, error) {
	reader, err := open(table, content, start, stop)
	if err != nil {
		return nil, err
	}
	return typedtest.Spell(reader, table.Columns)
}

func rowsOf(t *testing.T, table *Table, content string) []string {
	t.Helper()
	rows, err := readRange(table, []byte(content), 0, math.MaxInt64)
	require.NoError(t, err)
	return rows
}

func TestColumnsAreAsDescribed(t *testing.T) {
	table := tableOf(t,
		"   1-  3  I3    ---     Seq     [1/781]+ Number",
		"       5  A1    ---     ---     [:]",
		"   6- 10  F5.2  mag     Vmag    *[0/20]?=99.9 Magnitude, where",
		"                                 2 = A0 stars only, and",
		"                                 1 A star is brighter",
		"      11  A1    ---     ---     [:]",
		"  12- 31  I20   ---     ID      Too long for 64 bits",
		"  32- 37  2I3   km/s    V       ? Two speeds",
	)
	require.Equal(t, []column.Column{
		{Name: "Seq", Type: column.Int64, Description: "[1/781]+ Number"},
		{Name: "---", Type: column.String, Description: "[:]"},
		{Name: "Vmag", Type: column.Float64, Unit: "mag", Description: "Magnitude, where 2 = A0 stars only, and 1 A star is brighter"},
		{Name: "---_1", Type: column.String, Description: "[:]"},
		{Name: "ID", Type: column.String, Description: "Too long for 64 bits"},
		{Name: "V", Type: column.Int64, Unit: "km/s", Description: "Two speeds", Nested: true, ElementLevel: 2},
	}, table.Columns)
	require.Equal(t, []string{"7|:|null|:|18446744073709551616|[-12,null]"}, rowsOf(t, table, "  7 :99.90:18446744073709551616-12"))
}

func TestValuesAndNulls(t *testing.T) {
	for _, c := range []struct{ format, explanation, text, want string }{
		{"F6.2", "", "      ", "null"},
		{"F6.2", "", "  --- ", "null"},
		{"F6.2", "", "   ...", "null"},
		{"F6.2", "?=-9.9", " -9.90", "null"},
		{"F6.2", "", " -9.90", "-9.9"},
		{"D6.1", "", " 1.5D3", "1500.0"},
		{"I6", "[0/9]?=0 Zero is none", "     0", "null"},
		{"I6", "?+= Sorted", "  +012", "12"},
		{"I6", "", "   1.5", `rejected    1.5 x: column "v" (bytes 1-6): "1.5" is not of type int64`},
		{"A6", "?=- None", "--    ", "null"},
		{"A6", "Sign", "-     ", "-"},
		{"A6", "", " caf\xe9 ", "café"},
	} {
		table := tableOf(t, "1- 6 "+c.format+" --- v "+c.explanation, "8 A1 --- end")
		require.Equal(t, c.want, strings.TrimSuffix(rowsOf(t, table, c.text+" x\n")[0], "|x"), c)
	}
}

func TestDegreesWithTheirOwnSignKeepItAtZero(t *testing.T) {
	require.Equal(t, []string{"-0.0|30"}, rowsOf(t, tableOf(t, "1-3 I3 deg DEd", "5-6 I2 arcmin DEm"), "-00 30"))
	require.Equal(t, []string{"-|0|30"}, rowsOf(t, tableOf(t, "1 A1 --- DE-", "2-3 I2 deg DEd", "5-6 I2 arcmin DEm"), "-00 30"))
}

func TestAShiftedLineIsRejectedAndNotMisread(t *testing.T) {
	table := tableOf(t, "1-2 A2 --- a", "4-7 F4.1 --- b", "9-10 I2 --- month", "12-13 I2 --- day")
	rows := rowsOf(t, table, "ab|12.5|01-02\nab  12.5\nab-12.5\na -12.5\nab112.5\n")
	require.Equal(t, "ab|12.5|1|2", rows[0])
	require.Contains(t, rows[1], `the number in "  12.5" runs outside`)
	require.Equal(t, "ab|12.5|null|null", rows[2])
	require.Contains(t, rows[3], "runs outside")
	require.Contains(t, rows[4], "runs outside")

	reader, err := open(table, []byte("ab 12.5 01 02 more"), 0, 100)
	require.NoError(t, err)
	var beyond string
	reader.Warn = func(message string) { beyond = message }
	_, err = reader.Next()
	require.NoError(t, err)
	require.Contains(t, beyond, "some text lies beyond byte")
}

func TestLinesMayBeAlignedByBytesOrByCharacters(t *testing.T) {
	table := tableOf(t, "1-5 A5 --- name", "7-9 I3 --- n")
	require.Equal(t, []string{"α Ce|123", "α Cen|123"}, rowsOf(t, table, "α Ce 123\nα Cen 123\n"))
}

func TestRangesGiveEachRowOnce(t *testing.T) {
	for _, newline := range []string{"\n", "\r\n", "\r"} {
		content := []byte("\ufeff" + strings.ReplaceAll("Title: Stars\n"+description("t.txt", "1-3 I3 --- n")+"Note (1): 7 is lucky\n"+rule+"  1\n\n 22\n333", "\n", newline))
		require.True(t, HasDescription(content))
		table, err := ParseInline(content, false)
		require.NoError(t, err)
		require.EqualValues(t, 9, table.DataLine)
		for cut := range int64(len(content)) {
			first, err := readRange(table, content, 0, cut)
			require.NoError(t, err)
			second, err := readRange(table, content, cut, int64(len(content)))
			require.NoError(t, err)
			require.Equal(t, []string{"1", "22", "333"}, append(first, second...), cut)
		}
	}
}

var severalFiles = "File Summary:\n" + rule + " FileName Lrecl Records Explanations\n" + rule + "ReadMe 80 . This file\nmain.dat 3 1234 Stars\n" + rule +
	description("*.dat", "1 A1 --- any") +
	description("main.dat, extra.dat\n    third.dat\nByte-by-byte Description of file: fourth", "1 A1 --- named") +
	description("sp/*", "1 A1 --- spectrum") + "(End)\n"

func TestAFileFindsItsDescription(t *testing.T) {
	readMe, err := ParseReadMe([]byte(severalFiles))
	require.NoError(t, err)
	for file, want := range map[string]string{
		"/d/main.dat": "named", "extra.dat.gz": "named", "third.dat": "named", "fourth": "named", "main.dat.07.gz": "named", "other.dat": "any", "/d/sp/a.txt": "spectrum",
	} {
		table, err := readMe.Table(file)
		require.NoError(t, err, file)
		require.Equal(t, want, table.Columns[0].Name, file)
		require.Equal(t, file == "/d/main.dat", table.Records == 1234, file)
	}
	require.False(t, readMe.Describes("/d/stars.csv"))
	_, err = readMe.Table("/d/stars.csv")
	require.ErrorContains(t, err, "does not describe stars.csv, only *.dat, main.dat")
}

var refusals = map[string]string{
	severalFiles: "this is a CDS ReadMe",
	description("t", "1 A1 --- a") + "Note (1): no rows\n":                  "this is a CDS ReadMe",
	description("t", "1 A1 --- a", "3-6 Q4 --- b"):                          `line 6 of the byte-by-byte description: "3-6 Q4 --- b" does not give`,
	description("t", "5-2 I4 --- a"):                                        "runs from byte 5 to byte 2",
	description("t", "1-99999999 A9 --- a"):                                 "beyond the limit of 1 MiB",
	description("t", "1-5 2I3 --- a"):                                       "cannot hold 2 numbers",
	strings.TrimSuffix(description("t", "1 A1 --- a"), rule):                "not closed",
	description("a", "1 A1 --- a") + description("b", "1 A1 --- b") + "x\n": "has 2 byte-by-byte descriptions",
}

func TestRefusalsNameTheCause(t *testing.T) {
	for content, cause := range refusals {
		_, err := ParseInline([]byte(content), false)
		require.ErrorContains(t, err, cause)
	}
	_, err := readRange(tableOf(t, "1 A1 --- a"), bytes.Repeat([]byte("x"), 2*MaxLineBytes), 0, 1)
	require.ErrorContains(t, err, "within the limit of 1 MiB")
}

func FuzzTable(f *testing.F) {
	for content := range refusals {
		f.Add([]byte(content), uint16(0))
	}
	f.Add([]byte(description("t", "1-2 A2 --- a ?=-", "4-7 F4.1 deg b [0/1]?=0 x", " more", "9-12 2I2 s c", "13 1X --- ---")+"αb 12.5  1 2\r\n--  0.0\n\xe9"), uint16(400))
	f.Fuzz(func(t *testing.T, content []byte, cut uint16) {
		table, err := ParseInline(content, false)
		if err != nil {
			require.Equal(t, fault.Permanent, fault.KindOf(err))
			return
		}
		middle := int64(min(int(cut), len(content)))
		whole, err := readRange(table, content, 0, math.MaxInt64)
		first, errFirst := readRange(table, content, 0, middle)
		second, errSecond := readRange(table, content, middle, math.MaxInt64)
		if errors.Join(err, errFirst, errSecond) == nil {
			require.Equal(t, whole, append(first, second...))
		}
	})
}
