package text

import (
	"bytes"
	"cmp"
	"strings"

	"go.yaml.in/yaml/v3"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

type ecsvHeader struct {
	Delimiter string       `yaml:"delimiter,omitempty"`
	Datatype  []ecsvColumn `yaml:"datatype"`
}

type ecsvColumn struct {
	Name        string `yaml:"name"`
	Unit        string `yaml:"unit,omitempty"`
	Datatype    string `yaml:"datatype"`
	Subtype     string `yaml:"subtype,omitempty"`
	Format      string `yaml:"format,omitempty"`
	Description string `yaml:"description,omitempty"`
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
	if err := yaml.Unmarshal([]byte(decodeName(string(document))), &header); err != nil {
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
		layout.Columns = append(layout.Columns, column.Column{Name: declared.Name, Unit: declared.Unit, Type: ecsvType(declared)})
	}
	return layout, nil
}

func ecsvType(declared ecsvColumn) column.Type {
	t := column.Type(declared.Datatype)
	switch bits, _ := t.Integer(); {
	case declared.Subtype != "":
		return column.String
	case bits > 0, t == column.Bool, t == column.Float32, t == column.Float64:
		return t
	case t == "float16":
		return column.Float32
	}
	return column.String
}

// projectECSVHeader writes the comments for a table of some of the columns.
func projectECSVHeader(content []byte, d *Dialect, keep []int) ([]byte, error) {
	all, _, err := parseECSVHeader(content, d.Newline[0])
	if err != nil {
		return nil, err
	}
	some := ecsvHeader{Delimiter: d.Delimiter}
	for _, index := range keep {
		some.Datatype = append(some.Datatype, all.Datatype[index])
	}
	document, err := yaml.Marshal(some)
	var comments []byte
	for line := range strings.Lines("%ECSV 1.0\n---\n" + string(document)) {
		comments = append(comments, "# "+strings.TrimSuffix(line, "\n")+d.Newline...)
	}
	return comments, err
}
