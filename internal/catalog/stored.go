package catalog

import "errors"

// Check keeps a description that was stored, and may have been edited, from
// reaching outside its columns.
func (t *Table) Check() error {
	if len(t.Columns) == 0 || t.Format == Text && (t.Dialect == nil || !t.Dialect.Fits(len(t.Columns))) {
		return errors.New("its table has no usable dialect or columns")
	}
	if p := t.Position; p != nil && (min(p.RA, p.Dec) < 0 || max(p.RA, p.Dec) >= len(t.Columns)) {
		return errors.New("its table has no position columns")
	}
	return nil
}
