package text_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/testkit"
)

func TestEachVizieRResourceHasItsOwnFrame(t *testing.T) {
	table := func(name string) string {
		return "#Table\t" + name + ":\nRA\tDE\ndeg\tdeg\n---\t---\n150\t2\n155\t3\n\n"
	}
	content := "#RESOURCE=one\n#Coosys\tJ2000:\teq_FK5 J2000\n" + table("a") +
		"#RESOURCE=two\n#Coosys\tB1950:\teq_FK4 B1950\n" + table("b") + "#RESOURCE=three\n" + table("c")
	input := testkit.WriteFile(t, filepath.Join(testkit.TempDir(t), "asu.tsv"), content)
	for name, want := range map[string]sky.Frame{"a": "", "b": sky.FK4, "c": sky.FK4} {
		request := jobtest.Request(t, input)
		request.Settings.Table = name
		assert.Equal(t, want, jobtest.Must(t, request).Table.Position.Frame, name)
	}
}
