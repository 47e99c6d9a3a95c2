package catalog

import (
	"errors"
	"fmt"
)

// Check keeps a description that was stored, and may have been edited, from
// reaching outside its columns.
func (t *Table) Check() error {
	if len(t.Columns) == 0 || t.Format == Text && (t.Dialect == nil || !t.Dialect.Fits(len(t.Columns))) {
		return errors.New("its table has no usable dialect or columns")
	}
	if t.Position == nil {
		return nil
	}
	if err := t.Position.Check(len(t.Columns)); err != nil {
		return fmt.Errorf("its table has no position columns that can be read: %w", err)
	}
	return nil
}
