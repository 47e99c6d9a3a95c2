// Command wheel packs the two built programs as a Python wheel, and prints its path. scripts/release runs it.
//
//	wheel VERSION OS/ARCH BUILT_DIR OUT_DIR
//
// BUILT_DIR has starter, worker, LICENSE and README.md. The wheel has no Python
// in it: pip puts the programs themselves among an environment's commands.
package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"skyshard/internal/shell"
)

// platformTags are the oldest systems that Go supports. A static program runs with either C library.
var platformTags = map[string][]string{
	"linux/amd64":  {"manylinux2014_x86_64", "manylinux_2_17_x86_64", "musllinux_1_1_x86_64"},
	"linux/arm64":  {"manylinux2014_aarch64", "manylinux_2_17_aarch64", "musllinux_1_1_aarch64"},
	"darwin/amd64": {"macosx_12_0_x86_64"},
	"darwin/arm64": {"macosx_12_0_arm64"},
}

func main() {
	if len(os.Args) != 5 {
		fmt.Fprintln(os.Stderr, "usage: wheel VERSION OS/ARCH BUILT_DIR OUT_DIR")
		os.Exit(2)
	}
	path, err := writeWheel(pythonVersion(os.Args[1]), os.Args[2], os.Args[3], os.Args[4])
	if err != nil {
		fmt.Fprintln(os.Stderr, "wheel:", err)
		os.Exit(1)
	}
	fmt.Println(path)
}

var preRelease = regexp.MustCompile(`^(a|alpha|b|beta|rc)\.?(\d+)$`)

// pythonVersion spells a version as PEP 440 does. A suffix that it has no word for becomes a local label.
func pythonVersion(version string) string {
	release, suffix, hasSuffix := strings.Cut(strings.ToLower(version), "-")
	if parts := preRelease.FindStringSubmatch(suffix); parts != nil {
		return release + strings.NewReplacer("alpha", "a", "beta", "b").Replace(parts[1]) + parts[2]
	} else if hasSuffix {
		return release + "+" + suffix
	}
	return release
}

type member struct {
	name    string
	mode    fs.FileMode
	content []byte
}

func writeWheel(version, target, builtDir, outDir string) (path string, err error) {
	tags, stem := platformTags[target], "skyshard-"+version
	if tags == nil {
		return "", fmt.Errorf("no wheel is defined for %s", target)
	}
	built := map[string][]byte{}
	for _, name := range []string{"starter", "worker", "LICENSE", "README.md"} {
		if built[name], err = os.ReadFile(filepath.Join(builtDir, name)); err != nil {
			return "", err
		}
	}
	metadata := "Metadata-Version: 2.4\nName: skyshard\nVersion: " + version + "\n" +
		"Summary: Cut star catalogues into files in which neighbours stay together, and cross-match them\n" +
		"License-Expression: Apache-2.0\nLicense-File: LICENSE\nDescription-Content-Type: text/markdown\n\n"
	about := "Wheel-Version: 1.0\nGenerator: skyshard\nRoot-Is-Purelib: false\nTag: py3-none-" + strings.Join(tags, "\nTag: py3-none-") + "\n"
	archive, err := pack(stem+".dist-info/RECORD", []member{
		{stem + ".data/scripts/" + shell.InstalledStarter, 0o755, built["starter"]},
		{stem + ".data/scripts/" + shell.InstalledWorker, 0o755, built["worker"]},
		{stem + ".dist-info/licenses/LICENSE", 0o644, built["LICENSE"]},
		{stem + ".dist-info/METADATA", 0o644, append([]byte(metadata), built["README.md"]...)},
		{stem + ".dist-info/WHEEL", 0o644, []byte(about)},
	})
	if err != nil {
		return "", err
	}
	path = filepath.Join(outDir, stem+"-py3-none-"+strings.Join(tags, ".")+".whl")
	return path, os.WriteFile(path, archive, 0o644)
}

// pack zips some files, and then the record of their hashes.
func pack(recordName string, members []member) ([]byte, error) {
	var record []byte
	for _, m := range members {
		sum := sha256.Sum256(m.content)
		record = fmt.Appendf(record, "%s,sha256=%s,%d\n", m.name, base64.RawURLEncoding.EncodeToString(sum[:]), len(m.content))
	}
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, m := range append(members, member{recordName, 0o644, append(record, recordName+",,\n"...)}) {
		// With a fixed time, the same programs give the same wheel.
		header := &zip.FileHeader{Name: m.name, Method: zip.Deflate, Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)}
		header.SetMode(m.mode)
		w, err := archive.CreateHeader(header)
		if err == nil {
			_, err = w.Write(m.content)
		}
		if err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return packed.Bytes(), err
}
