package catalog

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Paths says how key=value directories, as Hive and Spark write them, become the last columns of a table.
type Paths struct {
	// Roots, in order, are the directories from which on names count.
	Roots []string
	// Stored is a text table as its files have it.
	Stored *Table `json:",omitempty"`
	// Respelled means that text rows become plain CSV, as their dialect cannot take more fields.
	Respelled bool `json:",omitempty"`
}

// hiveNull is the value that stands for null in a directory's name.
const hiveNull = "__HIVE_DEFAULT_PARTITION__"

// hatsKeys say where a HATS catalogue keeps a file, and nothing about its rows.
var hatsKeys = []string{"Norder", "Dir", "Npix"}

// pathValue is one key=value directory. A null has an empty value.
type pathValue struct{ key, value string }

// parsePath lists the key=value directories in a path, from the top.
func parsePath(path string) (values []pathValue) {
	if !strings.Contains(path, "=") {
		return nil
	}
	for name := range strings.SplitSeq(path, "/") {
		key, value, found := strings.Cut(name, "=")
		if !found || key == "" || slices.Contains(hatsKeys, key) {
			continue
		}
		if value == hiveNull {
			value = ""
		}
		values = append(values, pathValue{unescape(key), unescape(value)})
	}
	return values
}

// unescape undoes Hive's %XX escapes. A name that is not escaped properly means what it says.
func unescape(name string) string {
	plain, err := url.PathUnescape(name)
	if err != nil {
		plain = name
	}
	return strings.ToValidUTF8(plain, "\uFFFD")
}

// rootsOf returns each argument, or for a glob the directory above its first wildcard.
func rootsOf(arguments []string) []string {
	var roots []string
	for _, argument := range arguments {
		// A directory can have a wildcard in its name, so the argument itself is a root too.
		roots = append(roots, argument)
		if wildcard := strings.IndexAny(argument, "*?[{"); wildcard >= 0 {
			roots = append(roots, storage.Dir(argument[:wildcard+1]))
		}
	}
	slices.Sort(roots)
	return slices.Compact(roots)
}

// split parts a file's directory into the path above the outermost root that holds it, and the path from that root on.
func (p *Paths) split(location string) (above, counted string) {
	dir := storage.Dir(location)
	if !strings.Contains(dir, "=") {
		return dir, ""
	}
	top := len(dir)
	for parent := dir; parent != storage.Dir(parent); parent = storage.Dir(parent) {
		if _, isRoot := slices.BinarySearch(p.Roots, parent); isRoot {
			top = strings.LastIndexByte(parent, '/') + 1
		}
	}
	return dir[:top], dir[top:]
}

// valuesOf returns a file's value for each path column, or "" for null.
func (in *Input) valuesOf(location string) []string {
	columns := in.Columns[len(in.Found):]
	values := make([]string, len(columns))
	_, counted := in.Paths.split(location)
	for _, found := range parsePath(counted) {
		if i := slices.Index(column.Names(columns), found.key); i >= 0 {
			values[i] = found.value
		}
	}
	return values
}

// AddPathColumns makes columns of the key=value directories at or below the
// arguments that named the files. Text gets them only with --path-columns.
func (in *Input) AddPathColumns(files []storage.Info, arguments []string) error {
	paths := &Paths{Roots: rootsOf(arguments)}
	columns, err := paths.findColumns(files)
	if err != nil {
		return err
	}
	if key := paths.keyLostAbove(files); key != "" {
		in.Warnings = append(in.Warnings, fmt.Sprintf("the files lie in different %s=... directories, above the inputs as they were given; to make that a column, give the directory that holds them", key))
	}
	var stored, names []string
	for _, c := range columns {
		if slices.Contains(column.Names(in.Columns), c.Name) {
			stored = append(stored, c.Name)
		} else {
			names = append(names, strconv.Quote(c.Name))
		}
	}
	if stored != nil {
		in.Notes = append(in.Notes, "The files have their own column for these directories, whose names are not used: "+column.Some(stored)+".")
	}
	columns = slices.DeleteFunc(columns, func(c column.Column) bool { return slices.Contains(stored, c.Name) })
	switch {
	case len(columns) == 0:
		return nil
	case in.Format == Text && !in.Options.PathColumns:
		in.Warnings = append(in.Warnings, "text rows are copied as they are, so the output lacks what the key=value directories say: "+column.Some(names)+"; --path-columns adds them as columns")
		return nil
	case len(in.Columns)+len(columns) > column.MaxCount:
		return fault.Permanentf("with its key=value directories the table has over %d columns", column.MaxCount)
	}
	in.Notes = append(in.Notes, "Columns from key=value directories: "+column.Some(names)+".")
	in.Paths = paths
	if in.Format == Text {
		return in.addTextColumns(columns)
	}
	in.Columns = slices.Concat(in.Columns, columns)
	return nil
}

// findColumns lists the keys in order of first appearance. A column holds
// integers if each of its values is one, spelled in the usual way.
func (p *Paths) findColumns(files []storage.Info) (columns []column.Column, err error) {
	indexes := map[string]int{}
	for _, file := range files {
		_, counted := p.split(file.Location)
		values := parsePath(counted)
		for i, found := range values {
			conflicts := func(above pathValue) bool { return above.key == found.key && above.value != found.value }
			if slices.ContainsFunc(values[:i], conflicts) {
				return nil, fault.Permanentf("%s: its directories give %q two values; give the inner directory as the input", file.Location, found.key)
			}
			index, known := indexes[found.key]
			if !known {
				index, indexes[found.key] = len(columns), len(columns)
				columns = append(columns, column.Column{Name: found.key})
			}
			c := &columns[index]
			number, _ := strconv.ParseInt(found.value, 10, 64)
			switch {
			case found.value == "":
			case strconv.FormatInt(number, 10) == found.value:
				c.Type = cmp.Or(c.Type, column.Int64)
			default:
				c.Type = column.String
			}
		}
	}
	for i := range columns {
		columns[i].Type = cmp.Or(columns[i].Type, column.String)
	}
	return columns, nil
}

// keyLostAbove returns a key whose value tells the files apart but lies above
// the roots, as when a shell has expanded a glob, or "" if there is none.
func (p *Paths) keyLostAbove(files []storage.Info) string {
	seen := map[string]string{}
	for _, file := range files {
		above, _ := p.split(file.Location)
		for _, found := range parsePath(above) {
			if earlier, known := seen[found.key]; known && earlier != found.value {
				return found.key
			}
			seen[found.key] = found.value
		}
	}
	return ""
}
