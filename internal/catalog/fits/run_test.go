package fits_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

const positions = "TTYPE1='ra';TFORM1='D';TTYPE2='dec';TFORM2='D';"

func request(t *testing.T, content string) spec.Spec {
	return jobtest.Request(t, testkit.WriteFile(t, testkit.TempDir(t)+"/stars.fits", content))
}

func run(t *testing.T, request spec.Spec) (*spec.Result, error) {
	return jobtest.Run(t.Context(), router.New(), request, 1)
}

func mustRun(t *testing.T, request spec.Spec) *spec.Result {
	t.Helper()
	result, err := run(t, request)
	require.NoError(t, err)
	jobtest.Verified(t, request.Output)
	return result
}

func gzipped(t *testing.T, content string) string { return testkit.Pack(t, "gzip", content) }

// filtered returns some columns of a file as CSV, without the header.
func filtered(t *testing.T, content string, columns ...string) (string, *spec.Result) {
	t.Helper()
	filter := request(t, content)
	filter.Settings = spec.Settings{Kind: spec.Filter, Format: spec.CSV, Columns: columns}
	result := mustRun(t, filter)
	_, rows, _ := strings.Cut(testkit.ReadFile(t, filter.Output+"/part-00000.csv"), "\n")
	return rows, result
}

func TestEveryImageOfAnLDACCatalogueIsRead(t *testing.T) {
	file := primary() + ldacImage("ICRS", 1) + ldacImage("ICRS", 2)
	for _, content := range []string{file, gzipped(t, file)} {
		rows, result := filtered(t, content, "chip")
		assert.Equal(t, strings.Repeat("1\n", 6)+strings.Repeat("2\n", 6), rows)
		assert.Empty(t, result.Warnings)
	}
	one := request(t, file)
	one.Settings.HDU = 4
	result := mustRun(t, one)
	assert.EqualValues(t, 6, result.Rows.Read)
	assert.NotEmpty(t, result.Warnings, "the other image is left unread")

	one = request(t, file)
	one.Settings.HDU = 1
	_, err := run(t, one)
	require.ErrorContains(t, err, "HDU 1 is not a binary table or ASCII table of objects")
	for _, lost := range []int{2880, 2880 + 100, 2 * 2880, 3*2880 - 10, 4*2880 - 3} {
		_, err = run(t, request(t, file[:len(file)-lost]))
		require.ErrorContains(t, err, "cut short", "an image must not be lost in silence")
	}

	columns := first(t, primary()+ldacImage("FK4", 1)).Columns
	assert.Equal(t, "FK4", columns[0].Frame.System, "world coordinates are in the image's frame")
	assert.Nil(t, columns[2].Frame)
}

func TestDamageAfterTheTableThatIsReadIsOnlyAWarning(t *testing.T) {
	good := binaryTable(positions, stars(func(int) string { return "" })...)
	for _, damage := range []string{good[:1000], "?" + good} {
		result := mustRun(t, request(t, primary()+good+damage))
		assert.EqualValues(t, 6, result.Rows.Read)
		assert.NotEmpty(t, result.Warnings)
	}
}

func TestComplexNumbersFailOnlyARunThatNeedsThem(t *testing.T) {
	file := primary() + binaryTable(positions+"TTYPE3='z';TFORM3='C'", stars(func(int) string { return "realimag" })...)
	partition := request(t, file)
	_, err := run(t, partition)
	require.ErrorContains(t, err, `"z" holds complex numbers, which are not supported; leave it out with --columns`)
	partition = request(t, file)
	partition.Settings.Columns = []string{"ra", "dec"}
	assert.EqualValues(t, 6, mustRun(t, partition).Rows.Placed)

	bounds := request(t, file)
	bounds.Settings = spec.Settings{Kind: spec.Bounds, Frame: partition.Settings.Frame}
	result, err := run(t, bounds)
	require.NoError(t, err)
	assert.EqualValues(t, 6, result.Rows.Read)
}

func TestAnAmbiguousNullIsReported(t *testing.T) {
	values := []int{1, 16959, 3, 4, 16959, 49727}
	file := primary() + binaryTable(positions+"TTYPE3='n';TFORM3='I';TZERO3=32768;TNULL3=16959", stars(func(i int) string { return bigEndian(int16(values[i] - 32768)) })...)
	rows, result := filtered(t, file, "n")
	assert.Equal(t, "1\n\"\"\n3\n4\n\"\"\n49727\n", rows)
	assert.Contains(t, strings.Join(result.Warnings, "\n"), "16959 is read as null, as astropy has it, and 49727 as a value")
	_, result = filtered(t, file, "ra")
	assert.Empty(t, result.Warnings)
}

func TestALargeCompressedHeapIsRefusedWithAdviceThatWorks(t *testing.T) {
	// The header claims a large heap, of which the rows use only the start.
	extension := table("BINTABLE", positions+"TTYPE3='spec';TFORM3='PB'", "\x07", stars(func(int) string { return bigEndian(int32(1), int32(0)) })...)
	file := primary() + strings.Replace(extension, "PCOUNT  = 1        ", "PCOUNT  = 300000000", 1)
	_, err := run(t, request(t, gzipped(t, file)))
	require.ErrorContains(t, err, "may take at most 256 MiB, and this takes 286; decompress the file first")
	rows, _ := filtered(t, file, "spec")
	assert.Equal(t, strings.Repeat("[7]\n", 6), rows)
}

func TestATileCompressedTableIsRefusedWithAdviceThatWorks(t *testing.T) {
	// fpack leaves a table of under two blocks as it is.
	rows := slices.Repeat(stars(func(int) string { return "" }), 100)
	plain := testkit.WriteFile(t, testkit.TempDir(t)+"/stars.fits", primary()+binaryTable(positions+"EXTNAME='STARS'", rows...))
	testkit.Output(t, exec.CommandContext(t.Context(), testkit.Need(t, "fpack"), "-table", "-D", "-Y", plain))
	_, err := run(t, jobtest.Request(t, plain+".fz"))
	require.ErrorContains(t, err, "tile-compressed FITS tables are not supported; unpack the file with funpack")
	testkit.Output(t, exec.CommandContext(t.Context(), testkit.Need(t, "funpack"), plain+".fz"))
	assert.EqualValues(t, 600, mustRun(t, jobtest.Request(t, plain)).Rows.Placed)
}
