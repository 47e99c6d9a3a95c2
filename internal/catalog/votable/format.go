package votable

import (
	"cmp"

	"skyshard/internal/catalog/format"
	"skyshard/internal/column"
)

// Format implements format.Format.
type Format struct{}

// Traits implements format.Format. Only reading from the start can tell a row from a comment or another table's.
func (Format) Traits() format.Traits {
	return format.Traits{Name: "votable", Title: "VOTable", Sequential: true}
}

// Recognize implements format.Format.
func (Format) Recognize(head []byte) bool { return Is(head) }

// Open implements format.Format.
func (Format) Open(file *format.File) (format.Tables, error) {
	document, err := Open(file.From(0), file.Warnf)
	return tables{document}, err
}

type tables struct{ document *Document }

// Next implements format.Tables.
func (t tables) Next() (format.Table, error) {
	table, err := t.document.NextTable()
	if err != nil {
		return nil, err
	}
	return listed{table}, nil
}

type listed struct{ table *Table }

// Describe implements format.Table.
func (l listed) Describe() format.Description {
	columns, err := l.table.Columns()
	return format.Description{Name: cmp.Or(l.table.Name, l.table.ID), Default: l.table.Number == 1, Columns: columns, Err: err}
}

// Rows implements format.Table.
func (l listed) Rows(_ format.Span, needed []bool) (column.Reader, error) {
	return l.table.Rows(needed)
}
