package publish

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"reflect"
	"strings"

	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/report"
	"skyshard/internal/storage"
)

// Output is what an output directory holds, apart from its work directory.
type Output struct {
	Exists bool
	// Manifest is nil if no run has begun to publish here.
	Manifest *manifest.Manifest
	// Finished means that _SUCCESS stands beside the manifest.
	Finished bool

	store storage.Store
	home  string
}

func isMissing(err error) bool { return errors.Is(err, fs.ErrNotExist) }

// Inspect looks at an output directory, which need not exist, and changes nothing.
func Inspect(ctx context.Context, store storage.Store, home string) (*Output, error) {
	o := &Output{store: store, home: home}
	info, err := store.Stat(ctx, home)
	switch {
	case isMissing(err):
		return o, nil
	case err != nil:
		return nil, err
	case !info.IsDir:
		return nil, fault.Permanentf("the output %s is a file, not a directory; choose another --out", home)
	}
	o.Exists = true
	o.Manifest, err = manifest.Read(ctx, store, home)
	if errors.Is(err, manifest.ErrNone) {
		return o, nil
	}
	if err != nil {
		return nil, err
	}
	o.Finished, err = storage.Exists(ctx, store, o.locate(manifest.Success))
	return o, err
}

func (o *Output) locate(path string) string { return storage.Join(o.home, path) }

// contents sorts the files of an output, by their paths in it.
type contents struct {
	// listed are the cells and other files of the manifest that are there, and stamps has theirs.
	listed    []manifest.File
	stamps    map[string]string
	hasReport bool
	// temporary files were left by a killed run of format version 1.
	temporary []string
	// foreign are the files and links that Skyshard did not put there.
	foreign []string
}

// stampOf changes whenever a file does.
func stampOf(info storage.Info) string { return fmt.Sprint(info.Size, " ", info.Version) }

// Stamp changes whenever a run publishes here. It is empty if none has begun to.
func (o *Output) Stamp(ctx context.Context) (string, error) {
	if o.Manifest == nil {
		return "", nil
	}
	info, err := o.store.Stat(ctx, o.locate(o.Manifest.FileName()))
	return stampOf(info), err
}

// Adopt takes every file that the manifest names for Skyshard's own, damaged or
// not, and returns their stamps. That is right only if publishing had ended:
// until then, a name may have been taken by someone else's file.
func (o *Output) Adopt(ctx context.Context) (map[string]string, error) {
	if o.Manifest == nil {
		return nil, nil
	}
	found, err := o.list(ctx, func(string, string) bool { return true })
	return found.stamps, err
}

func isAmong(adopted map[string]string) func(path, stamp string) bool {
	return func(path, stamp string) bool { return adopted[path] == stamp }
}

// list finds out whose each file is. One that the manifest names is taken for
// ours if it is adopted or has the right size; publishing reads the latter to be sure.
func (o *Output) list(ctx context.Context, isAdopted func(path, stamp string) bool) (*contents, error) {
	named, found := map[string]manifest.File{}, &contents{stamps: map[string]string{}}
	var own map[string]bool
	if o.Manifest != nil {
		own = o.Manifest.Paths()
		for _, file := range o.Manifest.Files() {
			named[file.Path] = file
		}
	}
	err := storage.Walk(ctx, o.store, o.home, func(entry storage.Info) bool {
		path, _ := storage.Rel(o.home, entry.Location)
		file, isNamed := named[path]
		switch {
		case entry.LinkTarget != "":
			found.foreign = append(found.foreign, path)
		case entry.IsDir:
			return path != workdir.Path
		case isNamed && (isAdopted(path, stampOf(entry)) || entry.Size == file.Bytes):
			found.listed, found.stamps[path] = append(found.listed, file), stampOf(entry)
		case own[path] && !isNamed:
			found.hasReport = found.hasReport || path == manifest.Report
		case storage.IsTemp(path):
			found.temporary = append(found.temporary, path)
		case storage.Base(path) != ".DS_Store":
			found.foreign = append(found.foreign, path)
		}
		return false
	})
	if err != nil || !found.hasReport {
		return found, err
	}
	// The report has times, so the manifest has no checksum of it.
	found.hasReport, err = report.IsOurs(ctx, o.store, o.locate(manifest.Report))
	if !found.hasReport {
		found.foreign = append(found.foreign, manifest.Report)
	}
	return found, err
}

// RefuseForeign fails if the directory holds anything that Skyshard did not put there.
func (o *Output) RefuseForeign(ctx context.Context, adopted map[string]string) error {
	if !o.Exists {
		return nil
	}
	found, err := o.list(ctx, isAmong(adopted))
	if err != nil || len(found.foreign) == 0 {
		return err
	}
	// A run writes its manifest before its files, so any that came since Inspect are named there by now.
	now, err := Inspect(ctx, o.store, o.home)
	if err != nil {
		return err
	}
	if !reflect.DeepEqual(now.Manifest, o.Manifest) {
		return fmt.Errorf("another run has just published to %s; try again", o.home)
	}
	return o.errForeign(found.foreign[0])
}

func (o *Output) errForeign(path string) error {
	return fault.Permanentf("the output %s is not empty: it holds %s, which Skyshard did not write and will not replace; move that away, or choose another --out", o.home, path)
}

// refuseConflicts fails if a foreign file has a name that a new output needs,
// or lies among its cells, where readers would take it for one.
func (o *Output) refuseConflicts(found *contents, next *manifest.Manifest) error {
	needed := map[string]bool{}
	for path := range next.Paths() {
		top, _, _ := strings.Cut(path, "/")
		needed[top] = true
	}
	for _, path := range found.foreign {
		if top, _, _ := strings.Cut(path, "/"); needed[top] {
			return o.errForeign(path)
		}
	}
	return nil
}

// holds reports whether the file at a location has the bytes that a manifest gives it.
func holds(ctx context.Context, store storage.Store, location string, file manifest.File) (bool, error) {
	var sum checksum.Sum
	err := storage.CopyTo(ctx, store, location, &sum)
	if isMissing(err) {
		return false, nil
	}
	return err == nil && sum.Size == file.Bytes && sum.Hex() == file.CRC32C, err
}
