package votable

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/typed/typedtest"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/testkit"
)

// content is all that a document gave. Its rows are spelled by typedtest.
type content struct {
	columns  [][]column.Column
	rows     []string
	warnings []string
}

func read(source io.Reader) (c content, err error) {
	document, err := Open(source, func(format string, args ...any) { c.warnings = append(c.warnings, fmt.Sprintf(format, args...)) })
	for err == nil {
		var table *Table
		table, err = document.NextTable()
		if err == nil {
			err = c.add(table)
		}
	}
	if errors.Is(err, io.EOF) {
		return c, nil
	}
	return c, err
}

func (c *content) add(table *Table) error {
	columns, err := table.Columns()
	if err != nil {
		return err
	}
	reader, err := table.Rows(nil)
	if err != nil {
		return err
	}
	rows, err := typedtest.Spell(reader, columns)
	c.columns, c.rows = append(c.columns, columns), append(c.rows, rows...)
	return err
}

func mustRead(t *testing.T, document string) content {
	t.Helper()
	whole, err := read(strings.NewReader(document))
	require.NoError(t, err)
	trickled, err := read(iotest.OneByteReader(strings.NewReader(document)))
	require.NoError(t, err)
	require.Equal(t, whole, trickled)
	return whole
}

func resource(body string) string {
	return `<?xml version="1.0"?>` + "\n" + `<VOTABLE version="1.4"><RESOURCE>` + body + `</RESOURCE></VOTABLE>`
}

func table(fields, data string) string {
	return "<TABLE>" + fields + "<DATA>" + data + "</DATA></TABLE>"
}

func tabledata(cells ...string) string {
	return "<TABLEDATA><TR><TD>" + strings.Join(cells, "</TD></TR>\n<TR><TD>") + "</TD></TR></TABLEDATA>"
}

func stream(tag, data string) string {
	return "<" + tag + `><STREAM encoding="base64">` + base64.StdEncoding.EncodeToString([]byte(data)) + "</STREAM></" + tag + ">"
}

const (
	intField  = `<FIELD name="n" datatype="int"/>`
	textField = `<FIELD name="s" datatype="char" arraysize="*"/>`
)

func TestCellsReadAlikeAsTextAndAsBinary(t *testing.T) {
	for _, c := range []struct{ field, text, binary, want string }{
		{`datatype="boolean">`, "tRue", "T", "true"},
		{`datatype="boolean">`, "?", "?", "null"},
		{`datatype="boolean" arraysize="3">`, "F ? 1", "F 1", "[false,null,true]"},
		{`datatype="bit">`, "1", "\x80", "true"},
		{`datatype="bit" arraysize="9">`, "10 0000011", "\x81\x80", "[true,false,false,false,false,false,false,true,true]"},
		{`datatype="bit" arraysize="*">`, "0 1", "\x00\x00\x00\x02\x40", "[false,true]"},
		{`datatype="unsignedByte">`, "0xff", "\xff", "255"},
		{`datatype="short">`, "0xFFFE", "\xff\xfe", "-2"},
		{`datatype="short" arraysize="1">`, " +7 ", "\x00\x07", "7"},
		{`datatype="int"><VALUES null="-9"/>`, "-09", "\xff\xff\xff\xf7", "null"},
		{`datatype="long">`, "-9223372036854775807", "\x80\x00\x00\x00\x00\x00\x00\x01", "-9223372036854775807"},
		{`datatype="float">`, "NaN", "\x7f\xc0\x00\x00", "null"},
		{`datatype="float">`, "-Inf", "\xff\x80\x00\x00", "-Inf"},
		{`datatype="float"><VALUES null="0.1"/>`, "1e-1", "\x3d\xcc\xcc\xcd", "null"},
		{`datatype="double">`, "1.5", "\x3f\xf8\x00\x00\x00\x00\x00\x00", "1.5"},
		{`datatype="floatComplex">`, "1 -2", "\x3f\x80\x00\x00\xc0\x00\x00\x00", "[1.0,-2.0]"},
		{`datatype="short" arraysize="2x*"><VALUES null="3"/>`, "1, 2\n3 4", "\x00\x00\x00\x04\x00\x01\x00\x02\x00\x03\x00\x04", "[1,2,null,4]"},
		{`datatype="short" arraysize="5*">`, "", "\x00\x00\x00\x00", "[]"},
		{`datatype="char">`, "x", "x", "x"},
		{`datatype="char" arraysize="6">`, "a&amp;<![CDATA[<]]><!-- no -->", "a&<\x00zz", "a&<"},
		{`datatype="char" arraysize="2*"><VALUES null="NA"/>`, "NA", "\x00\x00\x00\x02NA", "null"},
		{`datatype="char" arraysize="*">`, "&#233;", "\x00\x00\x00\x01\xe9", "é"},
		{`datatype="char" arraysize="2x2">`, "a bc", "a bc", `["a","bc"]`},
		{`datatype="unicodeChar" arraysize="*">`, "α𝛽", "\x00\x00\x00\x03\x03\xb1\xd8\x35\xde\xfd", "α𝛽"},
	} {
		field := `<FIELD name="x" ` + c.field + "</FIELD>"
		encoded := `<TABLEDATA><TR><TD encoding="base64">` + base64.StdEncoding.EncodeToString([]byte(c.binary)) + "</TD></TR></TABLEDATA>"
		got := mustRead(t, resource(table(field, tabledata(c.text))+table(field, encoded)+
			table(field, stream("BINARY", c.binary))+table(field, stream("BINARY2", "\x80"+c.binary+"\x00"+c.binary))))
		require.Equal(t, []string{c.want, c.want, c.want, "null", c.want}, got.rows, c.field)
	}
}

func TestAstropyCountsStepsOfTheLastDimension(t *testing.T) {
	fields := `<FIELD name="a" datatype="unsignedByte" arraysize="2x*"/><FIELD name="b" datatype="bit" arraysize="*"/>`
	got := mustRead(t, resource("<!-- Produced with astropy.io.votable -->"+table(fields, stream("BINARY", "\x00\x00\x00\x01\x05\x06\x00\x00\x00\x02\x00\x08"))))
	require.Equal(t, []string{"[5,6]|[false,true]"}, got.rows)
}

func TestABadValueRejectsOnlyItsRow(t *testing.T) {
	got := mustRead(t, resource(table(intField, tabledata("1", "1.5", "2147483648", "2</TD><TD>3", "", "4"))))
	require.Equal(t, []string{
		"1", `rejected 1.5: column "n": "1.5" is not of type int32`, `rejected 2147483648: column "n": "2147483648" is not of type int32`,
		"rejected 2|3: the row has 2 cells, not 1", "null", "4",
	}, got.rows)
	got = mustRead(t, resource(table(`<FIELD name="v" datatype="float" arraysize="2"/>`, tabledata("1", "1 1e39"))))
	require.Equal(t, []string{`rejected 1: column "v": 1 elements do not fit its arraysize`, `rejected 1 1e39: column "v": "1e39" is not of type float32`}, got.rows)
}

func TestWordsForAMissingNumberAreNullWithAWarning(t *testing.T) {
	got := mustRead(t, resource(table(intField, tabledata("null", "-", "1"))+table(textField, tabledata("-"))))
	require.Equal(t, []string{"null", "null", "1", "-"}, got.rows)
	require.Equal(t, []string{`words that stand for a missing value are read as null: "null" in "n"`}, got.warnings)
}

func TestAnySpellingOfTheXMLIsRead(t *testing.T) {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write([]byte("\x00\x00\x00\x01\x00\x00\x00\x02"))
	require.NoError(t, errors.Join(err, packer.Close()))
	plain := resource(table(intField, tabledata("1", "2")))
	for _, document := range []string{
		"\xef\xbb\xbf\n" + plain + "\n<!-- done -->\n",
		strings.NewReplacer("</", "</v:", "<?", "<?", "<", "<v:").Replace(plain),
		strings.NewReplacer("<TD>", "\r\n<TD >\r\n", "<TR>", `<!-- <TR><TD>9</TD></TR> --><TR ID="r">`, `"1.0"`, `'1.1' encoding='UTF-16'`).Replace(plain),
		resource(table(intField, "<BINARY><STREAM encoding='base64'>AAAA\r\n AQ==&#13;<!-- x --><![CDATA[AAAAAg]]></STREAM></BINARY>")),
		resource(table(intField, stream("BINARY", packed.String()))),
		resource(`<TABLE ID="t">` + intField + `</TABLE>` + table(intField, "<TABLEDATA/>") + table(intField, "<BINARY2><STREAM/></BINARY2>") +
			`<TABLE ref="t"><DATA>` + tabledata("1", "2") + "</DATA></TABLE>"),
	} {
		require.True(t, Is([]byte(document)), document)
		require.Equal(t, []string{"1", "2"}, mustRead(t, document).rows, document)
	}
	latin := strings.Replace(resource(table(textField, tabledata("\xe9"))), `?>`, ` encoding="ISO-8859-1"?>`, 1)
	require.Equal(t, []string{"é"}, mustRead(t, latin).rows)
	require.False(t, Is([]byte("<!DOCTYPE html><p>a <VOTABLE> was expected")))
}

func TestColumnsCarryWhatTheirFieldsDeclare(t *testing.T) {
	got := mustRead(t, resource(`<COOSYS ID="old" system="eq_FK4" equinox="B1950" epoch="B1960"/><COOSYS ID="new" system="ICRS"><FIELDref ref="c"/></COOSYS>`+
		table(`<GROUP ref="old"><FIELDref ref="b"/></GROUP><VALUES ID="v" null="7"/>
		<FIELD name="ra" ID="a" datatype="double" unit="deg" ucd="pos.eq.ra;meta.main" ref="old"><DESCRIPTION> Right
		  ascension</DESCRIPTION></FIELD>
		<FIELD ID="b" datatype="float" unit="---"/><FIELD name="ra" ID="c" datatype="short"><VALUES ref="v"/></FIELD>`+intField, tabledata("1</TD><TD>2</TD><TD>7</TD><TD>7"))))
	old := &column.Frame{System: "eq_FK4", Equinox: "B1950", Epoch: "B1960"}
	require.Equal(t, []column.Column{
		{Name: "ra", Type: column.Float64, Unit: "deg", Description: "Right ascension", UCD: "pos.eq.ra;meta.main", Main: true, Frame: old},
		{Name: "b", Type: column.Float32, Frame: old}, {Name: "ra 2", Type: column.Int16, Frame: &column.Frame{System: "ICRS"}}, {Name: "n", Type: column.Int32},
	}, got.columns[0])
	require.Equal(t, []string{"1.0|2.0|null|7"}, got.rows)

	columns, err := FirstColumns([]byte(resource(`<COOSYS system="eq_FK4"/><TABLE>` + intField + "</TABLE>")))
	require.NoError(t, err)
	require.Equal(t, &column.Frame{System: "eq_FK4"}, columns[0].Frame, "the only COOSYS needs no reference")
}

func TestWhatAnArchiveSaysAfterTheRowsIsHeard(t *testing.T) {
	rows := strings.Replace(table(intField, tabledata("1")), "<TABLE>", `<TABLE nrows="5">`, 1)
	got := mustRead(t, resource(rows+`<INFO name="QUERY_STATUS" value="OVERFLOW"/>`))
	require.Len(t, got.warnings, 2)
	require.Equal(t, "table 1 declares 5 rows (nrows), but has 1", got.warnings[0])
	require.Contains(t, got.warnings[1], "OVERFLOW")
}

var refusals = map[string]string{
	resource(table(intField, tabledata("1")) + `<INFO name="QUERY_STATUS" value="ERROR">Out of time</INFO>`): `the query failed: "Out of time"`,
	resource(`<INFO name="Error" value="No such object"/>`):                                                  `the query failed: "No such object"`,
	resource(""): "has no TABLE",
	resource(table(intField, `<FITS><STREAM encoding="base64">AAAA</STREAM></FITS>`)):                          "serialised as FITS",
	resource(table(intField, `<PARQUET/>`)):                                                                    "serialised as PARQUET",
	resource(table(intField, `<BINARY><STREAM encoding="dynamic"/></BINARY>`)):                                 `the encoding "dynamic"`,
	resource(table(intField, `<BINARY><STREAM>A*AA</STREAM></BINARY>`)):                                        "not base64",
	resource(table(intField, stream("BINARY", "\x00\x00\x00\x01\x00"))):                                        "ends in the middle of a row",
	resource(table(intField, stream("BINARY", "\x1f\x8b\x08\x00"))):                                            "gzip STREAM is truncated",
	resource(table(textField, stream("BINARY", "\x7f\x00\x00\x00"))):                                           "claims 2130706432 elements",
	resource(table(`<FIELD datatype="boolean"/>`, stream("BINARY", "x"))):                                      "does not match its FIELDs",
	resource(table(`<FIELD datatype="int" arraysize="0"/>`, stream("BINARY", "x"))):                            "take no bytes",
	resource(table(`<FIELD datatype="int" arraysize="9999x9999"/>`, "")):                                       "over the limit",
	resource(table(`<FIELD name="q" datatype="quad"/>`, "")):                                                   `column "q": the datatype "quad" is unknown`,
	resource(table(intField, "<TABLEDATA>\n<TR><TD>1</TR></TABLEDATA>")):                                       "line 3: </TR> does not close <TD>",
	resource(table(intField, "<TABLEDATA><TR>1</TR></TABLEDATA>")):                                             `"1" is loose in <TR>`,
	resource(table(textField, tabledata("A & B"))):                                                             "must be written &amp;",
	resource(table(`<FIELD datatype="int" ref="late"/>`, tabledata("1")) + `<COOSYS ID="late" system="FK4"/>`): "comes after the rows",
	resource(table(intField, "")) + resource(table(intField, "")):                                              "more follows </VOTABLE>",
	resource(strings.Repeat("<RESOURCE>", maxDepth)):                                                           "nested beyond the limit",
	`<VOTABLE><?xml version="2"?>`:                                                                             "unsupported version",
	`<?xml version="1.0" encoding="klingon"?><VOTABLE/>`:                                                       `unknown encoding "klingon"`,
}

func TestRefusalsNameTheCause(t *testing.T) {
	for document, cause := range refusals {
		_, err := read(strings.NewReader(document))
		require.ErrorContains(t, err, cause, document)
		require.Equal(t, fault.Permanent, fault.KindOf(err), document)
	}
	_, err := read(strings.NewReader(resource(table(textField, tabledata(strings.Repeat("x", MaxRowBytes+1))))))
	require.ErrorContains(t, err, "over the limit of 16 MiB")
}

func TestACutAnywhereIsAnError(t *testing.T) {
	document := resource(table(intField, tabledata("1", "&#50;")) + table(intField, stream("BINARY2", "\x00\x00\x00\x00\x01")))
	lost := errors.New("the connection was lost")
	for size := range len(document) {
		_, err := read(strings.NewReader(document[:size]))
		require.ErrorContains(t, err, "truncated", document[:size])
		_, err = read(io.MultiReader(strings.NewReader(document[:size]), iotest.ErrReader(lost)))
		require.ErrorIs(t, err, lost, "a fault of the storage must stay one that is retried: %s", document[:size])
	}
}

func TestUnreadTablesArePassedOver(t *testing.T) {
	document, err := Open(strings.NewReader(resource(table(intField, tabledata("1", "<![CDATA[</TABLEDATA>]]>"))+table(intField, "<FITS><STREAM/></FITS>")+
		table(intField, stream("BINARY", "\x00\x00\x00\x01"))+table(intField, tabledata("4")))), t.Errorf)
	require.NoError(t, err)
	var last *Table
	for range 4 {
		last, err = document.NextTable()
		require.NoError(t, err)
	}
	var got content
	require.NoError(t, got.add(last))
	require.Equal(t, []string{"4"}, got.rows)
	require.Equal(t, 4, last.Number)
}

func TestNothingOutsideTheFileIsRead(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	defer server.Close()
	for _, link := range []string{server.URL, "file://" + testkit.WriteFile(t, filepath.Join(t.TempDir(), "other"), "AAAAAQ==")} {
		doctype := fmt.Sprintf(`<!DOCTYPE VOTABLE SYSTEM %q [<!ENTITY other SYSTEM %q>]><VOTABLE>`, link, link)
		require.Equal(t, []string{"x"}, mustRead(t, doctype+table(textField, tabledata("x"))+"</VOTABLE>").rows)
		_, err := read(strings.NewReader(doctype + table(textField, tabledata("&other;")) + "</VOTABLE>"))
		require.ErrorContains(t, err, "entities from a DTD are never expanded")
		_, err = read(strings.NewReader(resource(table(intField, fmt.Sprintf(`<BINARY><STREAM encoding="base64" href=%q/></BINARY>`, link)))))
		require.ErrorContains(t, err, "external STREAM")
	}
	require.Zero(t, requests.Load())
}

func TestALongStreamIsNotHeldInMemory(t *testing.T) {
	const blocks, rowsInBlock = 512, 12 << 10
	above, below, _ := strings.Cut(resource(table(intField, "<BINARY><STREAM>@</STREAM></BINARY>")), "@")
	parts, block := []io.Reader{strings.NewReader(above)}, base64.StdEncoding.EncodeToString(make([]byte, 4*rowsInBlock))
	for range blocks {
		parts = append(parts, strings.NewReader(block))
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	document, err := Open(io.MultiReader(append(parts, strings.NewReader(below))...), t.Errorf)
	require.NoError(t, err)
	first, err := document.NextTable()
	require.NoError(t, err)
	rows, err := first.Rows(nil)
	for err == nil {
		_, err = rows.Next()
	}
	runtime.ReadMemStats(&after)
	require.ErrorIs(t, err, io.EOF)
	require.EqualValues(t, blocks*rowsInBlock, rows.Origin().Line)
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(4<<20), "the stream has 32 MiB")
}

func TestCellThatIsNotUTF8CostsOnlyItsRowWhateverItsLength(t *testing.T) {
	for _, length := range []int{1, lookahead, 2 * blockSize} {
		cells := tabledata("a", strings.Repeat("\xc9", length), "b")
		for _, data := range []string{cells, strings.ReplaceAll(cells, "<TD>", strings.Repeat(" ", length)+"<TD>")} {
			rows := mustRead(t, resource(table(`<FIELD name="s" datatype="char" arraysize="*"/>`, data))).rows
			require.Len(t, rows, 3)
			require.True(t, strings.HasPrefix(rows[1], "rejected"), length)
		}
	}
}

func FuzzDocument(f *testing.F) {
	for document := range refusals {
		f.Add([]byte(document))
	}
	for name := range datatypes {
		for _, size := range []string{"", "2", "*", "2x*"} {
			field := fmt.Sprintf(`<COOSYS ID="c"/><FIELD datatype=%q arraysize=%q ref="c"><VALUES null="1"/></FIELD>`, name, size)
			f.Add([]byte(resource(table(field, tabledata("1 0", "", "0x1")) + table(field, stream("BINARY2", "\x00\x00\x00\x00\x02"+strings.Repeat("1", 32))))))
		}
	}
	f.Fuzz(func(t *testing.T, document []byte) {
		whole, err := read(bytes.NewReader(document))
		if err != nil {
			require.Equal(t, fault.Permanent, fault.KindOf(err), err)
		}
		trickled, again := read(iotest.OneByteReader(bytes.NewReader(document)))
		require.Equal(t, err == nil, again == nil)
		// How many rows come before a refusal depends on how far a stream was decoded ahead.
		if err == nil {
			require.Equal(t, whole.rows, trickled.rows)
		}
	})
}
