package catalog

import (
	"bytes"
	"regexp"

	"skyshard/internal/fault"
)

const (
	viaAstropy  = `convert it with astropy: Table.read(FILE).write("table.csv")`
	saveAsCSV   = "save the sheet as CSV"
	unpackFirst = "unpack it first"
)

var unsupportedText = []struct {
	pattern      *regexp.Regexp
	name, advice string
}{
	{regexp.MustCompile(`(?is)^\s*<.*<Workbook`), "an XML spreadsheet", saveAsCSV},
	{regexp.MustCompile(`(?i)^\s*<(!doctype html|html|head|body|table)`), "an HTML page, perhaps an archive's error page", "download the table as CSV"},
	{regexp.MustCompile(`^\s*<\?xml`), "XML", viaAstropy},
	{regexp.MustCompile(`^\s*(\[\s*[\[{]|\{\s*")`), "JSON", `convert it with pandas: read_json(FILE).to_csv("table.csv", index=False)`},
	{regexp.MustCompile(`(?im)^(CREATE TABLE|INSERT INTO|-- MySQL dump) `), "SQL statements, not rows", "pass a CREATE TABLE file with --schema, and dump rows with mysqldump --tab"},
	{regexp.MustCompile(`^version https://git-lfs`), "a Git LFS pointer", "fetch the real file with git lfs pull"},
	{
		regexp.MustCompile(`(?m)^#N .*\s+^#U .*\s+^#F |\A#K +\S+ *= .*%-?\d`), "an IRAF DAOphot table",
		`convert it with astropy: Table.read(FILE, format="ascii.daophot").write("table.ecsv")`,
	},
}

var unsupportedBinary = []struct {
	at                  int
	magic, name, advice string
}{
	{0, "\xd0\xcf\x11\xe0", "an Excel spreadsheet", saveAsCSV},
	{0, "PK\x03\x04", "a zip archive", unpackFirst},
	{0, "\x89HDF", "HDF5", viaAstropy},
	{0, "SQLite format 3", "a SQLite database", "export the table with sqlite3 -header -csv"},
	{0, "ARROW1", "an Arrow (Feather) file", "write it as Parquet with pyarrow"},
	{0, "\x93NUMPY", "a NumPy array", "write it as CSV or FITS"},
	{0, "%PDF-", "a PDF", "download the table as CSV"},
	{0, "\x04\x22\x4d\x18", "LZ4 data", unpackFirst},
	{0, "7z\xbc\xaf", "a 7z archive", unpackFirst},
	{0, "\x1f\x9d", "Unix compress (.Z) data", unpackFirst},
	{0, "\x1f\x8b", "compressed twice", unpackFirst},
	{257, "ustar\x00", "a tar archive", unpackFirst},
	{257, "ustar  \x00", "a tar archive", unpackFirst},
}

// refuseUnsupported names the formats that would otherwise pass for text.
func refuseUnsupported(head []byte) error {
	refuse := func(name, advice string) error {
		return fault.Permanentf("this is %s, which is not supported; %s", name, advice)
	}
	if bytes.HasPrefix(head, []byte("PK\x03\x04")) &&
		(bytes.Contains(head, []byte("xl/")) || bytes.Contains(head, []byte("[Content_Types]")) || bytes.Contains(head, []byte("spreadsheet"))) {
		return refuse("a spreadsheet (Excel or OpenDocument)", saveAsCSV)
	}
	for _, format := range unsupportedBinary {
		if len(head) > format.at && bytes.HasPrefix(head[format.at:], []byte(format.magic)) {
			return refuse(format.name, format.advice)
		}
	}
	head = bytes.TrimPrefix(head, []byte("\xef\xbb\xbf"))
	for _, format := range unsupportedText {
		if format.pattern.Match(head) {
			return refuse(format.name, format.advice)
		}
	}
	return nil
}
