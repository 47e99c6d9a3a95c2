package fits_test

import (
	"bytes"
	"encoding/binary"
	"errors"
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
	"skyshard/internal/column"
)

type source struct{ io.Reader }

func (s source) Skip(count int64) error {
	_, err := io.CopyN(io.Discard, s, count)
	return err
}

// cards spells out cards that are separated by semicolons. Each is KEY=VALUE,
// or a COMMENT or CONTINUE card as it stands.
func cards(list string) string {
	var block strings.Builder
	for card := range strings.SplitSeq(list, ";") {
		if keyword, value, _ := strings.Cut(card, "="); !strings.HasPrefix(card, "CO") {
			card = fmt.Sprintf("%-8.8s= %s", keyword, value)
		}
		fmt.Fprintf(&block, "%-80.80s", card)
	}
	return block.String() + fmt.Sprintf("%-80s", "END")
}

func padded(content string) string {
	return content + strings.Repeat(" ", (2880-len(content)%2880)%2880)
}

func primary(more ...string) string {
	return padded(cards(strings.Join(append([]string{"SIMPLE=T;BITPIX=8;NAXIS=0"}, more...), ";")))
}

// table is an extension whose columns are described by some cards.
func table(kind, columns string, heap string, rows ...string) string {
	sizes := fmt.Sprintf("XTENSION='%s';BITPIX=8;NAXIS=2;NAXIS1=%d;NAXIS2=%d;PCOUNT=%d;GCOUNT=1;TFIELDS=%d;",
		kind, len(rows[0]), len(rows), len(heap), strings.Count(columns, "TFORM"))
	return padded(cards(sizes+columns)) + padded(strings.Join(rows, "")+heap)
}

func binaryTable(columns string, rows ...string) string {
	return table("BINTABLE", columns, "", rows...)
}

func bigEndian(values ...any) string {
	var data []byte
	for _, value := range values {
		data, _ = binary.Append(data, binary.BigEndian, value)
	}
	return string(data)
}

// stars are six rows, from RA 150 to 155 and Dec 2 to 3, each followed by more bytes.
func stars(more func(i int) string) (rows []string) {
	for i := range 6 {
		rows = append(rows, bigEndian(150+float64(i), 2+float64(i)/5)+more(i))
	}
	return rows
}

// ldacImage is the pair of tables for one image of a FITS_LDAC catalogue.
func ldacImage(system string, chip byte) string {
	image := cards("SIMPLE=T;CTYPE1='RA---TAN';RADESYS='" + system + "'")
	return binaryTable(fmt.Sprintf("EXTNAME='LDAC_IMHEAD';TFORM1='%dA';TDIM1='(80, 36)'", len(image)), image) +
		binaryTable("EXTNAME='LDAC_OBJECTS';TTYPE1='X_WORLD';TFORM1='D';TTYPE2='Y_WORLD';TFORM2='D';TTYPE3='chip';TFORM3='B'",
			stars(func(int) string { return string([]byte{chip}) })...)
}

// scan reads a file as a seekable one, or else as a compressed one.
func scan(file string, seekable bool) *fits.Scanner {
	if seekable {
		return fits.NewScanner(source{strings.NewReader(file)}, strings.NewReader(file))
	}
	return fits.NewScanner(source{strings.NewReader(file)}, nil)
}

func first(t *testing.T, file string) *fits.Table {
	t.Helper()
	found, err := scan(file, true).Next()
	require.NoError(t, err)
	require.NoError(t, found.Err)
	return found
}

// asCSV reads a table's rows from an offset on. A rejected row is shown with its reason.
func asCSV(table *fits.Table, start int64, needed []bool) (string, error) {
	reader, err := table.Read(start, math.MaxInt64, needed)
	if err != nil {
		return "", err
	}
	out, fields, all := text.CSVHeader(table.Columns), typed.NewRow(table.Columns), []int{}
	for i := range table.Columns {
		all = append(all, i)
	}
	for {
		row, err := reader.Next()
		bad, isBad := errors.AsType[*column.BadRow](err)
		switch {
		case isBad:
			out = fmt.Appendf(out, "rejected %q: %s\n", bad.Text, bad)
		case errors.Is(err, io.EOF):
			return string(out), nil
		case err != nil:
			return string(out), err
		default:
			_ = fields.Load(row)
			out = text.AppendCSV(out, fields, all)
		}
	}
}

func mustCSV(t *testing.T, extension string) string {
	t.Helper()
	got, err := asCSV(first(t, primary()+extension), 0, nil)
	require.NoError(t, err)
	return got
}

var (
	scalars = binaryTable("TTYPE1='it''s' / a comment;TFORM1='B';TZERO1=-128;TFORM2='2I';TNULL2=-1;TFORM3='I';TSCAL3=5.0D-1;TFORM4='L';TFORM5='3A'",
		"\x00"+"\x00\x01\xff\xff"+"\x00\x03"+"T"+"a  ", "\xff"+"\x80\x00\x00\x02"+"\xff\xfe"+"\x00"+"b\x00x")
	// The second row's arrays come first in the heap, after a gap of four bytes.
	varying = table("BINTABLE", "TFORM1='PI(3)';TNULL1=-1;TFORM2='1QA';TFORM3='PL';THEAP=100", "gap!"+"\x00\x07"+"\x00\x01\xff\xff\x00\x03"+"star "+"T\x00F\x01\x00",
		bigEndian(int32(3), int32(2), int64(5), int64(8), int32(3), int32(13)),
		bigEndian(int32(1), int32(0), int64(2), int64(9), int32(2), int32(16)),
		bigEndian(int32(0), int32(-1), int64(0), int64(0), int32(0), int32(0)))
	ascii = table("TABLE", "TFORM1='I3';TBCOL1=1;TNULL1='-99';TFORM2='F7.2';TBCOL2=5;TFORM3='A3';TBCOL3=12;TFORM4='I1';TBCOL4=3;TSCAL4=0.5", "",
		" 12 1.5D+02 a ", "-99    1234   ", "    -2.5-01b  ", "  1 *******c  ")
	serialized = binaryTable("TTYPE1='n';TFORM1='I';TTYPE2='n.mask';TFORM2='L';COMMENT --BEGIN-ASTROPY-SERIALIZED-COLUMNS--;COMMENT datatype:;"+
		`COMMENT - {name: n, datatype: int16, meta: {ucd: meta.number}, description: A \;COMMENT count};`+
		"COMMENT meta:;COMMENT   __serialized_columns__:;COMMENT     n:;COMMENT       __class__: astropy.table.column.MaskedColumn;"+
		"COMMENT       data: !astropy.table.SerializedColumn {name: n};COMMENT       mask: !astropy.table.SerializedColumn {name: n.mask};"+
		"COMMENT --END-ASTROPY-SERIALIZED-COLUMNS--", "\x00\x01F", "\x00\x02T")
	continued = binaryTable("TFORM1='B';TUNIT1='mJy';TUCD1='phot.flux';TCOMM1='Flux &';CONTINUE  'that''s long, &' / a comment;CONTINUE  'on three cards'", "\x01")
)

func TestReadsScalingNullsAndVectors(t *testing.T) {
	assert.Equal(t, "it's,col2,col3,col4,col5\n-128,\"[1,null]\",1.5,true,a\n127,\"[-32768,2]\",-1.0,,b\n", mustCSV(t, scalars))
}

func TestARangeHasTheRowsThatStartInIt(t *testing.T) {
	got, err := asCSV(first(t, primary()+scalars), 2*2880+1, nil)
	require.NoError(t, err)
	assert.Equal(t, "it's,col2,col3,col4,col5\n127,\"[-32768,2]\",-1.0,,b\n", got)
}

func TestAShortFileIsAnError(t *testing.T) {
	_, err := asCSV(first(t, primary()+scalars[:2880+21]), 0, nil)
	require.ErrorIs(t, err, fits.ErrTruncated)
	_, err = asCSV(first(t, primary()+varying[:2880+110]), 0, nil)
	assert.ErrorIs(t, err, fits.ErrTruncated)
}

func TestVariableLengthArraysAreReadFromFilesAndStreams(t *testing.T) {
	for _, seekable := range []bool{true, false} {
		scanner := scan(primary()+varying+scalars, seekable)
		found, err := scanner.Next()
		require.NoError(t, err)
		got, err := asCSV(found, 0, nil)
		require.NoError(t, err)
		assert.Equal(t, "col1,col2,col3\n\"[1,null,3]\",star,\"[true,null,false]\"\n[7],ta,\"[true,false]\"\n[],,[]\n", got)
		found, err = scanner.Next()
		require.NoError(t, err)
		assert.Equal(t, "it's", found.Columns[0].Name)
	}
}

func TestABadDescriptorFailsOnlyARunThatNeedsIt(t *testing.T) {
	for descriptor, message := range map[string]string{
		bigEndian(int32(3), int32(2)):     `row 1 of FITS column "col2": its array lies outside the heap of 4 bytes`,
		bigEndian(int32(1<<30), int32(0)): "takes the row over 16 MiB",
	} {
		file := primary() + table("BINTABLE", "TFORM1='B';TFORM2='PB'", "heap", "\x05"+descriptor)
		_, err := asCSV(first(t, file), 0, nil)
		require.ErrorContains(t, err, message)
		got, err := asCSV(first(t, file), 0, []bool{true, false})
		require.NoError(t, err)
		assert.Equal(t, "col1,col2\n5,\n", got)
	}
}

func TestArraysOfStrings(t *testing.T) {
	got := mustCSV(t, binaryTable("TFORM1='7A';TDIM1='(2, 3)';TFORM2='4A2';TFORM3='4A';TDIM3='(4)';TFORM4='2A';TDIM4='(2,9)'", "aab   !"+"c\x00dd"+"eeee"+"ff"))
	assert.Equal(t, "col1,col2,col3,col4\n"+`"[""aa"",""b"",""""]","[""c"",""dd""]",eeee,ff`+"\n", got)
}

func TestASCIITables(t *testing.T) {
	assert.Equal(t, "col1,col2,col3,col4\n12,150.0,\" a\",1.0\n,12.34,,4.5\n,-0.25,b,\n"+
		`rejected "  1 *******c  ": column "col2": "*******" is not a number`+"\n", mustCSV(t, ascii))
}

func TestAstropysCommentsGiveDescriptionsAndMasks(t *testing.T) {
	assert.Equal(t, []column.Column{{Name: "n", Type: column.Int16, Description: "A count", UCD: "meta.number", Hints: column.Hints{Nulls: column.Masked}}},
		first(t, primary()+serialized).Columns)
	assert.Equal(t, "n\n1\n\"\"\n", mustCSV(t, serialized))
}

func TestKeywordsDescribeAColumn(t *testing.T) {
	c := first(t, primary()+continued).Columns[0]
	assert.Equal(t, []string{"mJy", "phot.flux", "Flux that's long, on three cards"}, []string{c.Unit, c.UCD, c.Description})

	columns := first(t, primary()+binaryTable("TFORM1='B';TCTYP1='GLON';TCUNI1='rad';TFORM2='B';TCTYP2='RA---TAN';TCUNI2='deg';TCRPX2=4096", "xy")).Columns
	assert.Equal(t, []string{"pos.galactic.lon", "rad", "", ""}, []string{columns[0].UCD, columns[0].Unit, columns[1].UCD, columns[1].Unit},
		"the second holds pixels, which a projection turns into angles")
}

func TestTheNearestKeywordsGiveTheFrame(t *testing.T) {
	for _, c := range []struct{ primary, table, want string }{
		{"", "", ""},
		{"", "EQUINOX=0", ""},
		{"", "RADESYS='FK4';EQUINOX=1950.0", "FK4 1950"},
		{"", "RADECSYS='FK4'", "FK4 1950"},
		{"", "RADESYS='FK5'", "FK5 2000"},
		{"", "EQUINOX=1983.9", "FK4 1983.9"},
		{"", "EQUINOX=1.984D3", "FK5 1984"},
		{"", "EQUINOX='B1950'", "FK4 B1950"},
		{"", "EPOCH=1950", "FK4 1950"},
		{"", "EQUINOX=2000;EPOCH=1991.25", "FK5 2000"},
		{"", "RADESYS='ICRS';EPOCH=2016.0", "ICRS "},
		{"", "RADESYS='GAPPT'", "GAPPT "},
		{"", "RADESYS='ICRS';RADE1='FK4'", "FK4 1950"},
		{"", "RADESYS='ICRS';EQUI1=1950", "FK4 1950"},
		{"", "RADESYS='FK5';EQUINOX=2000;EQUI1=1950", "FK4 1950"},
		{"", "RADESYS='ICRS';RADE2='FK4'", "ICRS "},
		{"RADESYS='FK4'", "", "FK4 1950"},
		{"RADESYS='FK4'", "INHERIT=F", ""},
		{"RADESYS='FK4';EQUINOX=1950", "RADESYS='FK5'", "FK5 2000"},
		{"RADESYS='FK4-NO-E'", "EQUINOX=1950", "FK4-NO-E 1950"},
		{"EQUINOX=1975", "RADESYS='FK5'", "FK5 1975"},
	} {
		got := ""
		if frame := first(t, primary(c.primary)+binaryTable("TFORM1='B';"+c.table, "x")).Columns[0].Frame; frame != nil {
			got = frame.System + " " + frame.Equinox
		}
		assert.Equal(t, c.want, got, "%+v", c)
	}
}

func TestWhichOffsetIntegerIsNull(t *testing.T) {
	uint16s := func(values ...int) (rows []string) {
		for _, value := range values {
			rows = append(rows, bigEndian(int16(value-32768)))
		}
		return rows
	}
	for _, c := range []struct {
		cards string
		rows  []string
		want  string
	}{
		{"TFORM1='I';TZERO1=32768;TNULL1=16959", uint16s(16959, 49727), `"" 49727`}, // astropy's default
		{"TFORM1='I';TZERO1=32768;TNULL1=65535", uint16s(65535, 32767), `"" 32767`},
		{"TFORM1='I';TZERO1=32768;TNULL1=-32768", uint16s(0, 32768), `"" 32768`},
		{"TFORM1='I';TZERO1=32768;TNULL1=32767", uint16s(65535, 32767), `"" 32767`},
		{"TFORM1='I';TZERO1=32768;TNULL1=999999", uint16s(16959, 49727), `16959 49727`},
		{"TFORM1='B';TZERO1=-128;TNULL1=-1", []string{"\x7f", "\xff"}, `"" 127`},
		{"TFORM1='K';TZERO1=9223372036854775808;TNULL1=18446744073709551615", []string{bigEndian(int64(math.MaxInt64)), bigEndian(int64(-1))}, `"" 9223372036854775807`},
		{"TFORM1='I';TZERO1=10;TNULL1=5", []string{"\x00\x05", "\xff\xfb"}, `"" 5.0`}, // scaled, where TNULL is as stored
	} {
		assert.Equal(t, "col1 "+c.want, strings.Join(strings.Fields(mustCSV(t, binaryTable(c.cards, c.rows...))), " "), c.cards)
	}
}

func TestAnUnreadableTableDoesNotHideTheNext(t *testing.T) {
	image := padded(cards("XTENSION='IMAGE';BITPIX=-32;NAXIS=1;NAXIS1=800")) + padded(strings.Repeat("x", 3200))
	last := binaryTable("TFORM1='B';EXTNAME='LAST'", "x")
	file := primary() + image + binaryTable("TFORM1='Z';EXTNAME='ODD'", "x") + binaryTable("TFORM1='B';ZTABLE=T", "x")
	for _, ending := range []string{last, last[:2881], last + strings.Repeat("\x00", 3000)} {
		var found []string
		scanner := scan(file+ending, false)
		for {
			table, err := scanner.Next()
			if errors.Is(err, io.EOF) {
				break
			}
			require.NoError(t, err)
			found = append(found, fmt.Sprint(table.HDU, " ", table.Name, " ", table.Err))
		}
		assert.Equal(t, []string{
			`2 ODD FITS column "col1" (TFORM "Z"): this is not a format of the FITS standard`,
			"3  tile-compressed FITS tables are not supported; unpack the file with funpack", "4 LAST <nil>",
		}, found)
	}
}

func FuzzTable(f *testing.F) {
	wide := binaryTable("TFORM1='K';TZERO1=9223372036854775808;TNULL1=7;TFORM2='9X';TFORM3='D';TFORM4='E';TFORM5='C';EQUINOX=1950", strings.Repeat("\x01", 30))
	for _, seed := range []string{scalars, varying, ascii, serialized, continued, wide, ldacImage("FK4", 1)} {
		// Cards are given without their padding, which would take most of the mutations.
		end := strings.Index(seed, fmt.Sprintf("%-80s", "END"))
		var list []string
		for at := 0; at < end; at += 80 {
			list = append(list, strings.TrimRight(seed[at:at+80], " "))
		}
		f.Add(strings.Join(list, ";"), bytes.TrimRight([]byte(seed[len(padded(seed[:end+80])):]), " "), len(seed)%3 == 0)
	}
	f.Fuzz(func(t *testing.T, list string, data []byte, seekable bool) {
		var header strings.Builder
		for card := range strings.SplitSeq(list+";END", ";") {
			fmt.Fprintf(&header, "%-80.80s", card)
		}
		scanner := scan(primary()+padded(header.String())+padded(string(data)), seekable)
		for {
			table, err := scanner.Next()
			if err != nil {
				return
			}
			var needed []bool
			for _, c := range table.Columns {
				needed = append(needed, c.Unreadable == "")
			}
			got, err := asCSV(table, 0, needed)
			if err == nil {
				require.Greater(t, int64(strings.Count(got, "\n")), table.Rows, "every row is read or rejected")
			}
		}
	})
}
