package text

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

type ecsvHeader struct {
	Delimiter string       `yaml:"delimiter,omitempty"`
	Datatype  []ecsvColumn `yaml:"datatype"`
	Meta      yaml.Node    `yaml:"meta,omitempty"`
	// document is all the YAML.
	document string
}

type ecsvColumn struct {
	Name        string    `yaml:"name"`
	Unit        string    `yaml:"unit,omitempty"`
	Datatype    string    `yaml:"datatype"`
	Subtype     string    `yaml:"subtype,omitempty"`
	Format      string    `yaml:"format,omitempty"`
	Description string    `yaml:"description,omitempty"`
	Meta        yaml.Node `yaml:"meta,omitempty"`
}

// parseECSVHeader reads the YAML in the leading comments, and returns their length.
func parseECSVHeader(content []byte, newline byte) (header ecsvHeader, length int, err error) {
	var document []byte
	for {
		line := content[length : length+bytes.IndexByte(content[length:], newline)+1]
		if len(line) == 0 || line[0] != '#' && len(bytes.TrimSpace(line)) > 0 {
			break
		}
		if length > 0 && !bytes.HasPrefix(line, []byte("##")) {
			body := bytes.TrimPrefix(bytes.TrimPrefix(line, []byte("#")), []byte(" "))
			document = append(append(document, bytes.TrimRight(body, "\r\n")...), '\n')
		}
		length += len(line)
	}
	header.document = decodeName(string(document))
	if err := yaml.Unmarshal([]byte(header.document), &header); err != nil {
		return header, length, fault.Permanentf("the ECSV header is not valid YAML: %w", err)
	}
	return header, length, nil
}

func (s *sniffer) sniffECSV(content []byte) (Layout, error) {
	header, length, err := parseECSVHeader(content, s.newline[0])
	if length == len(content) && s.more {
		return Layout{}, ErrNeedMore
	} else if err != nil {
		return Layout{}, err
	}
	d := Dialect{Style: ECSV, Delimiter: cmp.Or(s.Delimiter, header.Delimiter, Whitespace), Newline: s.newline, Quotes: s.Quote != "none"}
	if _, err := ParseDelimiter(d.Delimiter); err != nil || len(d.Delimiter) != 1 {
		return Layout{}, fault.Permanentf("the ECSV header gives the delimiter as %q; it must be a comma or a space", d.Delimiter)
	}
	names, namesLength, end := d.cut(content[length:], nil)
	if end != atNewline || len(names) != len(header.Datatype) || len(names) == 0 {
		return Layout{}, fault.Permanentf("the ECSV header lists %d columns, but the line of names has %d", len(header.Datatype), len(names))
	}
	layout := Layout{Dialect: d, DataStart: int64(length + namesLength)}
	var nameLine record
	for i, declared := range header.Datatype {
		s.addValue(&nameLine, &d, content[length:], names[i])
		if name := decodeName(nameLine.values[i]); name != strings.TrimSpace(declared.Name) {
			return Layout{}, fault.Permanentf("column %d is %q in the ECSV header but %q in the line of names", i+1, declared.Name, name)
		}
		layout.Columns = append(layout.Columns, declared.column())
	}
	return layout, layout.applyAstropy(header.document)
}

// applyAstropy adds the descriptions, UCDs, frames and masks that an ECSV header declares.
func (l *Layout) applyAstropy(document string) error {
	header, err := astropy.Parse(document)
	if err != nil {
		return fault.Permanentf("the ECSV header cannot be read: %w", errors.Unwrap(err))
	}
	columns, sources := header.Apply(l.Columns)
	for _, source := range sources {
		if source.Mask != astropy.NoMask {
			l.Dialect.Masks = append(l.Dialect.Masks, Mask{Data: source.Data, Flag: source.Mask})
		}
	}
	if len(columns)+len(l.Dialect.Masks) != len(l.Columns) || !l.Dialect.Fits(len(columns)) {
		return fault.Permanentf("the ECSV header gives a masked column twice")
	}
	l.Columns = columns
	return nil
}

// column makes a list of an array of any shape. Other subtypes, such as json, stay strings.
func (declared *ecsvColumn) column() column.Column {
	c := column.Column{Name: declared.Name, Unit: declared.Unit, Type: column.String}
	element, _, isArray := strings.Cut(declared.Subtype, "[")
	switch {
	case declared.Subtype == "":
		c.Type = cmp.Or(ecsvType(declared.Datatype), column.String)
	case isArray && ecsvType(element) != "":
		c.Type = ecsvType(element)
		c = typed.ListOf(c)
	}
	return c
}

// ecsvType returns nothing for a datatype that no column can hold.
func ecsvType(datatype string) column.Type {
	t := column.Type(datatype)
	switch bits, _ := t.Integer(); {
	case bits > 0, t == column.String, t == column.Bool, t == column.Float32, t == column.Float64:
		return t
	case t == "float16":
		return column.Float32
	}
	return ""
}

// projectECSVHeader writes the comments for a table of some of the columns.
func projectECSVHeader(content []byte, d *Dialect, kept []column.Column, keep []int) ([]byte, error) {
	all, _, err := parseECSVHeader(content, d.Newline[0])
	if err != nil {
		return nil, err
	}
	meaning, err := ecsvMeaning(kept)
	if err != nil {
		return nil, err
	}
	some, fields := ecsvHeader{Delimiter: d.Delimiter, Meta: meaning.Meta}, d.fieldsOf(len(all.Datatype)-len(d.Masks))
	for i, index := range keep {
		declared := all.Datatype[fields[index]]
		// The file's own metadata may refer to parts of the header that are gone.
		declared.Meta = yaml.Node{}
		if meaning.Datatype != nil {
			declared.Unit, declared.Meta = kept[i].Unit, meaning.Datatype[i].Meta
		}
		some.Datatype = append(some.Datatype, declared)
	}
	document, err := yaml.Marshal(some)
	var comments []byte
	for line := range strings.Lines("%ECSV 1.0\n---\n" + string(document)) {
		comments = append(comments, "# "+strings.TrimSuffix(line, "\n")+d.Newline...)
	}
	return comments, err
}

// ecsvMeaning returns a header whose metadata has the columns' UCDs and frames,
// and the objects, such as a SkyCoord, whose every part is among them.
func ecsvMeaning(columns []column.Column) (header ecsvHeader, err error) {
	columns = slices.Clone(columns)
	for i := range columns {
		// The values are written as before, so astropy can build the same objects of them.
		columns[i].Hints.Nulls = column.NoNulls
	}
	document, err := astropy.Document(columns, nil)
	if err == nil {
		err = yaml.Unmarshal([]byte(document), &header)
	}
	return header, err
}
