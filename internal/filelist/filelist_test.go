package filelist_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/filelist"
	"skyshard/internal/testkit"
)

// The MD5 and SHA-256 of "abc", from their standards.
const (
	md5    = "900150983cd24fb0d6963f7d28e17f72"
	sha256 = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
)

func TestWhatTheSumProgramsPrintIsRead(t *testing.T) {
	dir, names := testkit.TempDir(t), []string{"a b.csv", `back\slash.csv`, "sub/c (1).csv", "_notes.txt"}
	for _, name := range names {
		testkit.WriteFile(t, dir+"/"+name, "abc")
	}
	for program, sum := range map[string]string{"md5sum": md5, "sha256sum": sha256} {
		for _, style := range []string{"--text", "--binary", "--tag"} {
			command := exec.CommandContext(t.Context(), testkit.Need(t, program), append([]string{style}, names...)...)
			command.Dir = dir
			entries, err := filelist.Parse(testkit.Output(t, command), dir+"/SUMS")
			require.NoError(t, err)
			require.Len(t, entries, 3)
			for i, entry := range entries {
				assert.Equal(t, dir+"/"+names[i], entry.Location)
				assert.EqualValues(t, sum, entry.Sum)
			}
		}
	}
}

func TestNamesAreRelativeToTheirList(t *testing.T) {
	const web = "https://archive.invalid/dr1/"
	for _, c := range [][3]string{
		{"/in/list", "\ufeff# stars\r\n\r\n a.csv \r\n../b/*.csv\r\n/c\r\ns3://d/e\r\n" + web + "f%20g", "/in/a.csv /b/*.csv /c s3://d/e " + web + "f g"},
		{web + "MD5SUM.txt", md5 + "  ./a#1?.csv\n" + strings.ToUpper(md5) + " b/c%20.csv\n" + md5 + "  MD5SUM.txt", web + "a%231%3F.csv " + web + "b/c%2520.csv"},
		{web + "urls.txt", "a.csv\rhttps://mirror.invalid/b.csv", web + "a.csv https://mirror.invalid/b.csv"},
		{web + "SUMS", md5 + "  ./a.csv\n" + md5 + "  ./_old/a.csv\n" + md5 + "  ./.git/x\n" + md5 + "  index.html\n" + md5 + "  readme.html", web + "a.csv"},
		{"/in/a.csv.md5", md5 + "\n", "/in/a.csv"},
	} {
		entries, err := filelist.Parse(c[1], c[0])
		require.NoError(t, err)
		var locations []string
		for _, entry := range entries {
			locations = append(locations, entry.Location)
		}
		assert.Equal(t, c[2], strings.Join(locations, " "))
	}
	for list, message := range map[string]string{
		"# nothing\n":                         "names no files",
		md5 + "  a\n" + md5[:20]:              "line 2: some lines have a checksum",
		md5 + "  a\n" + sha256 + "  ./a":      "two different checksums",
		md5 + "00  a":                         "34 digits",
		md5 + "  x/../../a":                   "outside the list's own directory",
		"/home/a.csv":                         "outside the list's own directory",
		"hdfs:///a.csv":                       "outside the list's own directory",
		"PAR1\x00\x01":                        "not a path or URL",
		"https://me:secret@archive.invalid/a": "may not hold a user",
	} {
		_, err := filelist.Parse(list, web+"list")
		assert.ErrorContains(t, err, message)
	}
}
