package dataset

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/shell"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

// The directories of an output that is not HATS.
const (
	cellsDir    = "cells"
	marginsDir  = "margins"
	rejectedDir = "rejected"
	indexDir    = "index"
)

// output is a finished Skyshard output, of any format.
type output struct {
	store    storage.Store
	root     string
	manifest *manifest.Manifest
	// cellFiles and paths are by path within the output.
	cellFiles map[string]manifest.File
	paths     map[string]bool
	// areas are by path too. Cells in another frame than ICRS have none.
	areas map[string]*sky.Box
}

// findOutput looks for an output whose manifest has a name, and refuses an unfinished one.
func (f *finder) findOutput(ctx context.Context, dir, name string) error {
	location := storage.Join(dir, name)
	if !f.isFirstLook(location) {
		return nil
	}
	// These are looked at too.
	for _, other := range []string{manifest.Name, manifest.Success, workdir.Path} {
		f.probed = append(f.probed, storage.Join(dir, other))
	}
	info, err := f.stat(ctx, location)
	if err != nil {
		return err
	}
	if info == nil {
		return checkNoRunIn(ctx, f.store, dir)
	}
	// Other programs write files of this name too. A damaged one of ours must not pass for theirs.
	head, err := readHead(ctx, f.store, *info, 1<<10)
	if err != nil {
		return err
	}
	m, err := manifest.ReadFinished(ctx, f.store, dir)
	if errors.Is(err, manifest.ErrNone) && !bytes.Contains(head, []byte(`"`+manifest.Program)) {
		return nil
	}
	if err != nil {
		return err
	}
	o := &output{store: f.store, root: dir, manifest: m, cellFiles: map[string]manifest.File{}, paths: m.Paths()}
	for file := range m.CellFiles() {
		o.cellFiles[file.Path] = file
	}
	o.areas = map[string]*sky.Box{}
	for i := 0; i < len(m.Cells) && m.Frame == sky.ICRS; i++ {
		for _, file := range m.Cells[i].Files {
			o.areas[file.Path] = &m.Cells[i].Bounds
		}
	}
	f.datasets[dir] = o
	return nil
}

// CheckFinished refuses the unfinished outputs among the directories that were
// read whole, given the hidden directories that those hold. Such an output may
// have nothing else yet.
func CheckFinished(ctx context.Context, store storage.Store, hidden []string) error {
	for _, dir := range hidden {
		if storage.Base(dir) != path.Dir(workdir.Path) {
			continue
		}
		home, err := followLinks(ctx, store, storage.Dir(dir))
		if err != nil {
			return err
		}
		if err := checkNoRunIn(ctx, store, home); err != nil {
			return err
		}
	}
	return nil
}

// checkNoRunIn fails if a job has begun to write an output in a directory, and there is no finished one.
func checkNoRunIn(ctx context.Context, store storage.Store, dir string) error {
	started, err := storage.Exists(ctx, store, storage.Join(dir, workdir.Path))
	if errors.Is(err, fs.ErrPermission) {
		return nil
	}
	if err != nil || !started {
		return err
	}
	finished, err := storage.Exists(ctx, store, storage.Join(dir, manifest.Success))
	if err != nil || finished {
		return err
	}
	record, err := workdir.LoadRecord(ctx, store, dir)
	switch {
	case err != nil:
		return err
	case record == nil:
		return fault.Permanentf("%s is an output that is not finished: it has no %s; run its command again, or move it out of the inputs", dir, manifest.Success)
	case record.Spec.Output == "":
		return nil // the scratch directory of a job that writes no rows
	}
	return fault.Permanentf("%s is not finished: it has no %s; finish it with: %s", dir, manifest.Success, shell.Starter("rerun", dir))
}

func (o *output) classify(name string, file candidate) (class, error) {
	top, _, _ := strings.Cut(name, "/")
	part := storage.Join(o.root, top)
	listed, isCell := o.cellFiles[name]
	altered := isCell && listed.Bytes != file.Size
	if !isCell {
		listed, isCell = o.cellFiles[strings.TrimSuffix(name, path.Ext(name))] // a cell that has since been compressed
		altered = isCell
		isCell = isCell && file.tree == ""
	}
	switch {
	case isCell && listed.IsMargin():
		return class{role: marginCopies, part: o.marginsAt(name), altered: altered}, nil
	case isCell && altered && file.tree != "":
		return class{}, o.damaged(name + " has changed since it was written")
	case isCell && listed.MarginRows > 0:
		return class{role: ownRows, rowLimit: listed.Rows, altered: altered, area: o.areas[name]}, nil
	case isCell:
		return class{role: ownRows, altered: altered, area: o.areas[name]}, nil
	case !o.paths[name] && o.manifest.Hidden:
		return class{role: plain}, nil // a filter's output is meant to serve as a plain directory
	case !o.paths[name]:
		return class{role: foreign}, nil
	case name == rejectedDir+"/rows.csv", name == "_"+rejectedDir+"/rows.csv":
		return class{role: sideRows, part: part}, nil
	}
	return class{role: metadata}, nil
}

// marginsAt is the directory that has only margin copies, around a file of
// them. Where a cell overflows, such a file stands alone among the cells.
func (o *output) marginsAt(name string) string {
	top, _, _ := strings.Cut(name, "/")
	if top == cellsDir {
		return storage.Join(o.root, name)
	}
	return storage.Join(o.root, top)
}

func (o *output) damaged(how string) error {
	return fault.Permanentf("the output %s cannot be read as a whole, since %s; to read its files as they are, name them with a glob", o.root, how)
}

func (o *output) checkComplete(ctx context.Context, found map[string]bool, isWanted func(string) bool) ([]string, error) {
	for file := range o.manifest.CellFiles() {
		if file.Rows == 0 || found[file.Path] || !isWanted(file.Path) {
			continue
		}
		// It may be among the inputs by another name.
		exists, err := storage.Exists(ctx, o.store, storage.Join(o.root, file.Path))
		if err != nil {
			return nil, err
		}
		if !exists {
			return nil, o.damaged(file.Path + " is missing")
		}
	}
	return nil, nil
}

func (o *output) declared() declaration {
	m := o.manifest
	d := declaration{source: "the output " + o.root, isHATS: len(m.Cells) > 0 && m.Cells[0].Pixel != nil, evident: true}
	if m.Table.Format == catalog.Text {
		d.text = &text.Known{Dialect: *m.Table.Dialect, Columns: m.Table.Columns, HeaderBytes: m.HeaderBytes}
	}
	position := m.Table.Position
	if position == nil || position.Check(len(m.Table.Columns)) != nil {
		return d
	}
	d.choice = position.Choice(m.Table.Columns)
	d.evident = position.IsFoundIn(m.Table.Columns, coords.Choice{}, false)
	if d.text != nil || m.FormatVersion == 1 {
		// These files may hold no more than the columns' names.
		names := slices.Clone(m.Table.Columns)
		for i, c := range names {
			names[i] = column.Column{Name: c.Name, Type: c.Type}
		}
		d.evident = d.evident && position.IsFoundIn(names, coords.Choice{}, false)
	}
	return d
}
