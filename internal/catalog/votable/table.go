package votable

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Table is one TABLE of a document, read as far as its rows.
type Table struct {
	// Name and ID are the TABLE's attributes, and may be empty.
	Name, ID string
	// Number counts the document's tables from 1.
	Number int

	document *Document
	declared []declaration
	// serialization is the element inside DATA, or empty if there are no rows.
	serialization string
	stream        *xml.StartElement
	// nrows is the number of rows that the TABLE claims, or -1.
	nrows int64
	rows  *Reader
}

// declaration is a FIELD element as written.
type declaration struct {
	id, name, datatype, arraysize, unit, ucd, ref, null, description string
}

func (d *Document) readTable(tag *xml.StartElement) (*Table, error) {
	d.tables++
	t := &Table{Name: attribute(tag, "name"), ID: attribute(tag, "ID"), Number: d.tables, document: d, nrows: -1}
	if claimed, err := strconv.ParseInt(attribute(tag, "nrows"), 10, 64); err == nil {
		t.nrows = claimed
	}
	if err := t.readHead(); err != nil {
		return nil, err
	}
	if len(t.declared) == 0 {
		t.declared = d.fields[attribute(tag, "ref")]
	}
	if t.ID != "" {
		d.fields[t.ID] = t.declared
	}
	t.rows = newReader(t)
	d.rows = t.rows
	return t, nil
}

// readHead reads to where the rows start, or to the end of a table that has none.
func (t *Table) readHead() error {
	d := t.document
	for depth := len(d.xml.open); len(d.xml.open) >= depth; {
		token, err := d.next()
		if err != nil {
			return err
		}
		tag, isStart := token.(xml.StartElement)
		if !isStart {
			continue
		}
		switch name, parent := tag.Name.Local, d.xml.parent(1); {
		case name == "FIELD":
			err = t.addField(&tag)
		case parent == "FIELD":
			err = t.readFieldChild(&tag)
		case parent == "DATA":
			return t.readSerialization(name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) addField(tag *xml.StartElement) error {
	if len(t.declared) == column.MaxCount {
		return fault.Permanentf("the table has more columns than the limit of %d", column.MaxCount)
	}
	t.declared = append(t.declared, declaration{
		id: attribute(tag, "ID"), name: attribute(tag, "name"), datatype: attribute(tag, "datatype"), arraysize: attribute(tag, "arraysize"),
		unit: attribute(tag, "unit"), ucd: attribute(tag, "ucd"), ref: attribute(tag, "ref"),
	})
	return nil
}

func (t *Table) readFieldChild(tag *xml.StartElement) error {
	if len(t.declared) == 0 {
		return t.document.xml.malformed("a TABLE is inside a FIELD")
	}
	field := &t.declared[len(t.declared)-1]
	switch tag.Name.Local {
	case "VALUES":
		field.null = cmp.Or(attribute(tag, "null"), t.document.nulls[attribute(tag, "ref")], field.null)
	case "DESCRIPTION":
		text, err := t.document.xml.appendText(nil)
		field.description = oneLine(text)
		return err
	}
	return nil
}

func (t *Table) readSerialization(name string) (err error) {
	m := t.document.xml
	t.serialization = name
	if name == "BINARY" || name == "BINARY2" {
		t.stream, err = m.child()
		if err == nil && t.stream == nil {
			t.serialization = ""
		} else if err == nil && t.stream.Name.Local != "STREAM" {
			err = m.malformed("<%s> holds <%.40s>, not a STREAM", name, t.stream.Name.Local)
		}
	}
	return err
}

// Columns describes the table, or says why it cannot be read. A table that is
// passed over need not be readable.
func (t *Table) Columns() ([]column.Column, error) {
	_, columns, err := t.describe()
	return columns, err
}

// Rows returns the table's rows, which last until the document's next table is
// asked for. Columns that are not needed come as nulls; nil needs them all.
func (t *Table) Rows(needed []bool) (*Reader, error) {
	fields, _, err := t.describe()
	if err != nil {
		return nil, err
	}
	for i := range fields {
		fields[i].skipped = needed != nil && !needed[i]
	}
	t.rows.fields = fields
	return t.rows, nil
}

func (t *Table) describe() ([]field, []column.Column, error) {
	if err := t.checkSerialization(); err != nil {
		return nil, nil, err
	}
	if len(t.declared) == 0 {
		return nil, nil, fault.Permanentf("table %d of the VOTable has no FIELD", t.Number)
	}
	fields, columns, uses := make([]field, len(t.declared)), make([]column.Column, len(t.declared)), map[string]int{}
	for i, declared := range t.declared {
		name := cmp.Or(declared.name, declared.id, column.Placeholder(i))
		// A join can repeat a name, which Parquet cannot.
		for uses[name] > 0 {
			uses[name]++
			name = fmt.Sprintf("%s %d", name, uses[name])
		}
		uses[name]++
		f, err := newField(name, &declared, t.document.byAstropy)
		if err != nil {
			return nil, nil, fault.Permanentf("VOTable column %q: %w", name, err)
		}
		fields[i], columns[i] = f, f.column(&declared)
	}
	t.document.frames.apply(t.declared, columns)
	return fields, columns, nil
}

func (t *Table) checkSerialization() error {
	const advice = "ask the archive for TABLEDATA or BINARY2"
	if !slices.Contains([]string{"", "TABLEDATA", "BINARY", "BINARY2"}, t.serialization) {
		return fault.Permanentf("the VOTable's rows are serialised as %.40s, which is not supported; %s", t.serialization, advice)
	}
	if t.stream == nil {
		return nil
	}
	if link := attribute(t.stream, "href"); link != "" {
		return fault.Permanentf("the VOTable's rows are in an external STREAM (%.200q), and links are never followed; %s", link, advice)
	}
	if encoding := attribute(t.stream, "encoding"); !slices.Contains([]string{"", "base64", "gzip"}, encoding) {
		return fault.Permanentf("the VOTable's STREAM has the encoding %.40q, which is not supported; %s", encoding, advice)
	}
	return nil
}
