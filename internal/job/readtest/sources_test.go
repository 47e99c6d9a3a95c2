package readtest_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/testkit"
)

func TestARejectedTypedRowKeepsTheColumnsThatAreLeftOut(t *testing.T) {
	const fields = `<FIELD name="name" datatype="char" arraysize="*"/><FIELD name="ra" datatype="double"/><FIELD name="dec" datatype="double"/><FIELD name="n" datatype="int"/>`
	document := `<VOTABLE><RESOURCE><TABLE>` + fields + `<DATA><TABLEDATA>`
	for _, row := range []string{"a,100,10,1", "b,100,91,2", "c,101,11,many", "d,102,92,few", "e,103,93,5", "f,104,14,6"} {
		document += "<TR><TD>" + strings.ReplaceAll(row, ",", "</TD><TD>") + "</TD></TR>"
	}
	request := jobtest.Request(t, testkit.WriteFile(t, t.TempDir()+"/stars.vot", document+`</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`))
	request.Settings.Columns = []string{"ra", "dec"}
	assert.Equal(t, spec.Rows{Read: 6, Placed: 3, Rejected: 3}, jobtest.Must(t, request).Rows)
	// Only a row with a value that cannot be read lacks them.
	assert.Equal(t, "name,ra,dec,n\nb,100.0,91.0,2\n,102.0,92.0,\ne,103.0,93.0,5\n", testkit.ReadFile(t, request.Output+"/rejected/rows.csv"))
}

func TestAReadMeThatChangesIsAChangedInput(t *testing.T) {
	dir, rule := testkit.TempDir(t), strings.Repeat("-", 80)+"\n"
	writeReadMe := func(raBytes string) {
		testkit.WriteFile(t, dir+"/ReadMe", "Byte-by-byte Description of file: t.dat\n"+rule+"   Bytes Format Units   Label   Explanations\n"+rule+
			raBytes+"  F5.1  deg     RAdeg   Right ascension\n   7- 11  F5.1  deg     DEdeg   Declination\n"+rule)
	}
	request := jobtest.Request(t, testkit.WriteFile(t, dir+"/t.dat", "150.5 +20.5\n"))
	writeReadMe("   1-  6")
	jobtest.StopAt(t, request, "create", "/plan/")
	writeReadMe("    1-  5")
	jobtest.MustFail(t, request, "ReadMe has changed")
	request.Overwrite = true
	assert.Equal(t, 150.5, jobtest.Must(t, request).Extremes.LonMin)
}
