// Package formats registers the output formats.
package formats

import (
	"context"

	"skyshard/internal/catalog"
	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/output/hats"
	"skyshard/internal/output/parquetfile"
	"skyshard/internal/output/textfile"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// registered has the formats by the names that --format takes.
var registered = []struct {
	name   spec.Format
	format output.Format
}{
	{spec.CSV, textfile.Format},
	{spec.Parquet, parquetfile.Format},
	{spec.HATS, hats.Format},
}

// Whatever its output is, a job that finds close rows keeps them as for Columns, and sorts them as for Pixels.
var (
	Columns = parquetfile.Format
	Pixels  = hats.Format
)

// Names lists what --format takes.
func Names() (names []spec.Format) {
	for _, entry := range registered {
		names = append(names, entry.name)
	}
	return names
}

// Named returns the format that --format names.
func Named(name spec.Format) (output.Format, error) {
	for _, entry := range registered {
		if entry.name == name {
			return entry.format, nil
		}
	}
	return nil, fault.Usagef("unknown output format %q", name)
}

// For returns the format with a name. With none, a text table stays text and
// any other becomes Parquet.
func For(name spec.Format, table *catalog.Table) (output.Format, error) {
	switch {
	case name != "" && name != spec.CSV:
		return Named(name)
	case table.Format == catalog.Text:
		return textfile.Format, nil
	}
	return parquetfile.Format, nil
}

// Open opens a finished output for reading.
func Open(ctx context.Context, store storage.Store, dir string) (*output.Stored, error) {
	m, err := manifest.ReadFinished(ctx, store, dir)
	if err != nil {
		return nil, err
	}
	format, err := For(m.Flags.Format, &m.Table)
	if err != nil {
		return nil, fault.Permanentf("%s: %v", dir, err)
	}
	if m.Scheme == output.PartsScheme {
		format = output.InParts(format)
	} else if m.Table.Position == nil {
		return nil, fault.Permanentf("the %s of %s is damaged: its table has no position columns", m.FileName(), dir)
	}
	return &output.Stored{Manifest: m, Format: format, Store: store, Dir: dir}, nil
}
