// Package dataset picks, from the files that a job's inputs name, those that
// hold the catalogue's rows, each row once.
//
// Most directories are plain: all their files are data, but for checksum lists
// and read-me files. A dataset is a directory that says what its files are: a
// Skyshard output, or a HATS catalogue or collection. Select finds datasets by
// the shapes of the files' paths, so one is recognised from above, from inside
// and through links, with no request for a path that has no such shape. Each
// kind implements the dataset interface, which gives every file a role; what is
// done with a role is decided in one place, selector.place.
package dataset

import (
	"context"
	"fmt"
	"slices"

	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

// dataset is a directory that says what its files are.
type dataset interface {
	// classify says what a file is, given its path within the dataset. It fails
	// if the file's rows cannot be trusted.
	classify(path string, file candidate) (class, error)
	// checkComplete is told which paths were found. It looks for missing ones
	// among those for which isWanted is true.
	checkComplete(ctx context.Context, found map[string]bool, isWanted func(path string) bool) (warnings []string, err error)
	// declared says how to read the files of rows.
	declared() declaration
}

type role int

const (
	// A plain file is in no dataset, and a foreign one is in a dataset that does not know it.
	plain role = iota
	foreign
	ownRows
	marginCopies
	// sideRows are rows that are not the catalogue's: rejected rows, an index and the like.
	sideRows
	metadata
)

// class is what a dataset says of one file.
type class struct {
	role role
	// part is the directory that holds the margin copies or side rows, by its real location.
	part string
	// rowLimit is set if margin copies follow the file's own rows.
	rowLimit int64
	// altered means that the file is not as it was written.
	altered bool
	// area is a box of ICRS positions around the file's own rows, or nil.
	area *sky.Box
}

// candidate is a file that the inputs name.
type candidate struct {
	storage.Info
	// real is its location with the links to directories followed.
	real string
	// named means that it is itself an argument.
	named bool
	// tree is the real location of the innermost directory that holds it and is
	// read whole. It is empty if the file was named, or matched by a glob.
	tree string
}

// Selection is the files to read, and what is known of them.
type Selection struct {
	storage.Inputs
	// declarations has an entry for each dataset that gives rows.
	declarations []declaration
	// hasPlainFiles means that some files are not covered by those.
	hasPlainFiles bool
	// withMargins are the files whose margin copies are read as rows.
	withMargins []string
	// areas has those of the files that have one.
	areas []sky.Box
}

// Areas returns a box around the rows of each file, if they are the cells of one dataset and are read by its own positions.
func (s *Selection) Areas(given coords.Choice) []sky.Box {
	if len(s.areas) < len(s.Files) || len(s.declarations) != 1 || s.hasPlainFiles || len(s.withMargins) > 0 || complete(given, s.declarations[0].choice) != s.declarations[0].choice {
		return nil
	}
	return s.areas
}

// Select narrows down what storage.Expand found for some arguments. The
// selection's roots also cover the files that it looked for.
func Select(ctx context.Context, store storage.Store, arguments []string, inputs storage.Inputs) (Selection, error) {
	s := &selector{Selection: Selection{Inputs: inputs}, finder: newFinder(store), found: map[dataset]map[string]bool{}}
	s.Files = nil
	if err := CheckFinished(ctx, store, inputs.Hidden); err != nil {
		return s.Selection, err
	}
	files, err := s.candidates(ctx, arguments, inputs)
	if err != nil {
		return s.Selection, err
	}
	for _, file := range files {
		if err := s.discover(ctx, file); err != nil {
			return s.Selection, err
		}
	}
	for _, file := range files {
		if err := s.place(ctx, file); err != nil {
			return s.Selection, err
		}
	}
	err = s.finish(ctx)
	return s.Selection, err
}

// selector is one call of Select.
type selector struct {
	Selection
	*finder
	// trees holds the real locations of the directories that are read whole.
	trees map[string]bool
	// found has the paths that were seen in each dataset, and used those datasets that give rows.
	found map[dataset]map[string]bool
	used  []dataset
	// spare are the files that are read only if there is nothing else.
	spare []storage.Info
	// These are the locations to tell the user of.
	companions, skipped, foreignFiles []string
}

func (s *selector) candidates(ctx context.Context, arguments []string, inputs storage.Inputs) ([]candidate, error) {
	realTrees, isArgument := map[string]string{}, map[string]bool{}
	s.trees = map[string]bool{}
	for _, tree := range inputs.Trees {
		resolved, err := s.resolveDir(ctx, tree)
		if err != nil {
			return nil, err
		}
		realTrees[tree], s.trees[resolved] = resolved, true
	}
	for _, argument := range arguments {
		isArgument[argument] = true
	}
	files := make([]candidate, len(inputs.Files))
	for i, info := range inputs.Files {
		dir, err := s.resolveDir(ctx, storage.Dir(info.Location))
		if err != nil {
			return nil, err
		}
		files[i] = candidate{Info: info, real: storage.Join(dir, storage.Base(info.Location)), named: isArgument[info.Location]}
		for parent := range parentsOf(info.Location) {
			if realTrees[parent] != "" {
				files[i].tree = realTrees[parent]
				break
			}
		}
	}
	return files, nil
}

// place decides whether a file is read. From a directory come only a dataset's
// own rows. A file name or a glob gets the rows that it asks for.
func (s *selector) place(ctx context.Context, file candidate) error {
	owner, path := s.ownerOf(file)
	var c class
	if owner != nil {
		var err error
		c, err = owner.classify(path, file)
		if err != nil {
			return err
		}
		if s.found[owner] == nil {
			s.found[owner] = map[string]bool{}
		}
		s.found[owner][path] = true
	}
	inTree := file.tree != ""
	_, partIsInput := storage.Rel(c.part, file.tree)
	partIsInput = partIsInput && inTree && c.part != ""

	switch {
	case c.role == plain, c.role == foreign:
		return s.placeUnlisted(ctx, file, c.role == plain || !inTree || file.named)
	case c.role == ownRows && inTree:
		file.RowLimit = c.rowLimit
		s.keep(file, owner, c)
	case c.role == ownRows && c.rowLimit == 0:
		s.keep(file, owner, c)
	case c.role == ownRows, c.role == marginCopies && (!inTree || partIsInput || file.named):
		s.withMargins = append(s.withMargins, file.Location)
		s.keep(file, owner, c)
	case c.role == sideRows && (partIsInput || file.named):
		s.keep(file, nil, c)
	case c.role == sideRows && !inTree:
		s.spare = append(s.spare, file.Info)
		s.skipped = append(s.skipped, c.part)
	case c.role == metadata:
		s.skipped = append(s.skipped, file.Location)
	default:
		s.skipped = append(s.skipped, c.part)
	}
	return nil
}

func (s *selector) placeUnlisted(ctx context.Context, file candidate, wanted bool) error {
	companion, err := isCompanion(ctx, s.store, file.Info)
	switch {
	case err != nil:
		return err
	case companion:
		// Even if it is named: the shell may have expanded a glob.
		s.companions = append(s.companions, file.Location)
		if file.named {
			s.spare = append(s.spare, file.Info)
		}
	case wanted:
		s.keep(file, nil, class{})
	case file.Size > 0:
		s.foreignFiles = append(s.foreignFiles, file.Location)
	}
	return nil
}

func (s *selector) keep(file candidate, owner dataset, c class) {
	if s.Files = append(s.Files, file.Info); c.area != nil {
		s.areas = append(s.areas, *c.area)
	}
	switch {
	case owner == nil || c.altered:
		s.hasPlainFiles = s.hasPlainFiles || file.Size > 0
	case len(s.used) == 0 || s.used[len(s.used)-1] != owner && !slices.Contains(s.used, owner):
		s.used = append(s.used, owner)
	}
}

func (s *selector) finish(ctx context.Context) error {
	s.Roots = append(slices.Clip(s.Roots), s.probed...)
	for _, root := range s.sortedRoots() {
		owner := s.datasets[root]
		isWanted := func(path string) bool { return s.isInTree(storage.Join(root, path)) }
		warnings, err := owner.checkComplete(ctx, s.found[owner], isWanted)
		if err != nil {
			return err
		}
		s.Warnings = append(s.Warnings, warnings...)
	}
	if len(s.Files) == 0 && len(s.spare) > 0 {
		s.Files, s.hasPlainFiles = s.spare, true
		return nil
	}
	if len(s.Files) == 0 {
		return fault.Permanentf("the inputs hold no rows of a catalogue, only %s",
			storage.Some(slices.Concat(s.companions, s.skipped, s.foreignFiles)))
	}

	var sources []string
	for _, owner := range s.used {
		s.declarations = append(s.declarations, owner.declared())
		sources = append(sources, owner.declared().source)
	}
	s.Notes = storage.Remark(s.Notes, "Rows come from %s.", sources)
	limited := 0
	for _, file := range s.Files {
		if file.RowLimit > 0 {
			limited++
		}
	}
	if limited > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("Skipped the margin copies at the end of %d of the files.", limited))
	}
	s.Notes = storage.Remark(s.Notes, "Skipped, as not the catalogue's own rows: %s.", s.skipped)
	s.Notes = storage.Remark(s.Notes, "Skipped as checksum lists or read-me files: %s.", s.companions)
	s.Warnings = storage.Remark(s.Warnings, "skipped, since the output or HATS catalogue around them does not list them: %s; to read such a file, name it as an input", s.foreignFiles)
	s.Warnings = storage.Remark(s.Warnings, "margin copies are read as rows, so stars may appear twice, from %s; to read each row once, give the directory of the output or HATS catalogue", s.withMargins)
	s.Warnings = storage.Remark(s.Warnings, "margin copies may be read as rows, since there is no permission to look for %s", s.forbidden)
	return nil
}

func (s *selector) isInTree(location string) bool {
	for parent := range parentsOf(location) {
		if s.trees[parent] {
			return true
		}
	}
	return false
}
