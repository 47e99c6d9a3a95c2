package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"skyshard/internal/catalog/unpack"
	"skyshard/internal/fault"
	"skyshard/internal/filelist"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
)

func (f *jobFlags) addFromList(flags *pflag.FlagSet) {
	flags.StringArrayVar(&f.lists, "from-list", nil,
		"also read the inputs that `FILE` lists, or - for stdin: paths or URLs, or checksums and names, which are then checked; may be repeated")
}

// needsInputs is the cobra.PositionalArgs of a command that reads one table.
func (f *jobFlags) needsInputs(_ *cobra.Command, inputs []string) error {
	if len(inputs)+len(f.lists) == 0 {
		return errors.New("it needs at least 1 arg, an INPUT, or else --from-list")
	}
	return nil
}

// addListed adds the entries of a list to a request.
func addListed(ctx context.Context, request *spec.Spec, typed string) error {
	const maxListBytes = 256 << 20
	// The names on stdin are relative to the working directory, as those of a file called "-" would be.
	location, err := storage.Canonical(typed)
	if err != nil {
		return err
	}
	var content []byte
	if typed == "-" {
		content, err = readUnpacked(os.Stdin, maxListBytes)
	} else {
		content, err = readSmallFile(ctx, location, maxListBytes)
	}
	if err != nil {
		return err
	} else if len(content) == maxListBytes {
		return fmt.Errorf("%s is over the limit of %s", location, size(maxListBytes))
	}
	entries, err := filelist.Parse(string(content), location)
	if err != nil {
		return fmt.Errorf("%s: %w", location, err)
	}
	for _, entry := range entries {
		request.Inputs = append(request.Inputs, entry.Location)
		if entry.Sum != "" {
			request.Checksums = request.Checksums.With(entry.Location, string(entry.Sum))
		}
	}
	return nil
}

// checkPayload refuses a request that Temporal would, in words that say what to do.
func checkPayload(request *spec.Spec) error {
	const most = 2<<20 - 64<<10
	if payload, err := json.Marshal(request); err != nil || len(payload) <= most {
		return err
	}
	return fault.Usagef("the %d inputs and their checksums are too many for one request to Temporal; give their directory or a glob, or fewer at a time",
		len(request.Inputs)+len(request.RightInputs))
}

// readSmallFile returns the content, up to a limit, of a file that a flag names. It may be compressed.
func readSmallFile(ctx context.Context, location string, limit int64) ([]byte, error) {
	if storage.IsLocal(location) {
		file, err := os.Open(location) // it may be a pipe
		if err != nil {
			return nil, err
		}
		defer file.Close()
		return readUnpacked(file, limit)
	}
	file, err := router.New().Open(ctx, location)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return readUnpacked(io.NewSectionReader(file, 0, file.Size()), limit)
}

func readUnpacked(file io.Reader, limit int64) ([]byte, error) {
	stream, err := unpack.Open(file)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	return io.ReadAll(io.LimitReader(stream, limit))
}
