package catalog

import (
	"bytes"
	"regexp"

	"skyshard/internal/fault"
)

// Advice that is code keeps every digit, and a test runs it.
const (
	saveAsCSV       = "save the sheet as CSV"
	downloadAsCSV   = "download the table as CSV"
	unpackFirst     = "unpack it, and give the files inside"
	decompressFirst = "decompress it first"

	inPython   = "convert it in Python: "
	viaPandas  = inPython + "import pandas; pandas."
	exactJSON  = `precise_float=True, convert_dates=False, dtype_backend="pyarrow").to_parquet("table.parquet")`
	viaAstropy = inPython + "from astropy.table import Table; "
)

var unsupportedText = []struct {
	pattern      *regexp.Regexp
	name, advice string
}{
	{regexp.MustCompile(`(?is)^\s*<.*<Workbook`), "an XML spreadsheet", saveAsCSV},
	{regexp.MustCompile(`(?i)^\s*<(!doctype html|html|head|body|table)`), "an HTML page, perhaps an archive's error page", downloadAsCSV},
	{regexp.MustCompile(`^\s*<\?xml`), "XML that is not a VOTable", viaPandas + `read_xml(FILE, parser="etree", dtype=str).to_csv("table.csv", index=False)`},
	{
		regexp.MustCompile(`^\s*\{\s*"metadata"\s*:\s*\[`), "a TAP service's JSON",
		inPython + `import json, pandas; t = json.load(open(FILE)); ` +
			`pandas.DataFrame(t["data"], columns=[c["name"] for c in t["metadata"]], dtype=object).to_csv("table.csv", index=False)`,
	},
	{regexp.MustCompile(`^\s*\{\s*".*\}\s*\n\s*\{`), "JSON Lines", viaPandas + "read_json(FILE, lines=True, " + exactJSON},
	{regexp.MustCompile(`^\s*(\[\s*[\[{]|\{\s*")`), "JSON", viaPandas + "read_json(FILE, " + exactJSON},
	{regexp.MustCompile(`^#ASDF \d`), "ASDF", "save the table as ECSV, FITS or Parquet"},
	{regexp.MustCompile(`(?m)^\\begin\{(tabular|deluxetable|longtable)`), "a LaTeX table", "download the journal's machine-readable table"},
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
	{0, "\x89HDF", "HDF5", viaAstropy + `Table.read(FILE, format="hdf5").write("table.parquet")`},
	{0, "SQLite format 3", "a SQLite database", inPython + `import pandas, sqlite3; pandas.read_sql("select * from NAME", sqlite3.connect(FILE), dtype_backend="pyarrow").to_parquet("table.parquet")`},
	{0, "ARROW1", "an Arrow (Feather) file", inPython + `from pyarrow import ipc, parquet; parquet.write_table(ipc.open_file(FILE).read_all(), "table.parquet")`},
	{0, "\x93NUMPY", "a NumPy array", viaAstropy + `import numpy; Table(numpy.load(FILE)).write("table.fits")`},
	{0, "Obj\x01", "Avro", "save the table as Parquet"},
	{0, "%PDF-", "a PDF", downloadAsCSV},
	{0, "\x04\x22\x4d\x18", "LZ4 data", decompressFirst},
	{0, "7z\xbc\xaf", "a 7z archive", unpackFirst},
	{0, "\x1f\x9d", "Unix compress (.Z) data", decompressFirst},
	{0, "\x1f\x8b", "compressed twice", decompressFirst},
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
