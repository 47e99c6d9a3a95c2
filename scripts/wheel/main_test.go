package main

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/testkit"
)

func TestVersionsAreSpelledAsPythonDoes(t *testing.T) {
	for version, want := range map[string]string{"1.2.3": "1.2.3", "1.0.0-rc.2": "1.0.0rc2", "1.0.0-beta1": "1.0.0b1", "0.0.0-CI.7": "0.0.0+ci.7"} {
		assert.Equal(t, want, pythonVersion(version))
	}
}

func TestPipTakesEachWheelOnlyForItsPlatform(t *testing.T) {
	python, built, wheels := testkit.Python(t), t.TempDir(), t.TempDir()
	platforms := map[string]string{
		"linux/amd64": "manylinux2014_x86_64", "linux/arm64": "musllinux_1_1_aarch64", "darwin/amd64": "macosx_13_0_x86_64", "darwin/arm64": "macosx_14_0_arm64",
	}
	for target := range platforms {
		for _, name := range []string{"starter", "worker", "LICENSE", "README.md"} {
			testkit.WriteFile(t, filepath.Join(built, name), "#!/bin/sh\necho "+name+" "+target+"\n")
		}
		_, err := writeWheel("1.0.0rc2", target, built, wheels)
		require.NoError(t, err)
	}
	for target, platform := range platforms {
		into := t.TempDir()
		testkit.Output(t, exec.CommandContext(t.Context(), python, "-m", "pip", "install", "--no-index", "--find-links", wheels,
			"--platform", platform, "--only-binary", ":all:", "--target", into, "skyshard==1.0.0rc2"))
		assert.Equal(t, "starter "+target+"\n", testkit.Output(t, exec.CommandContext(t.Context(), into+"/bin/skyshard")))
		assert.Equal(t, "worker "+target+"\n", testkit.Output(t, exec.CommandContext(t.Context(), into+"/bin/skyshard-worker")))
	}
}
