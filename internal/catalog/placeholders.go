package catalog

import (
	"slices"

	"skyshard/internal/column"
)

// isSign reports whether a column holds the sign of an angle. There, "-" is not a missing number.
func (t *Table) isSign(index int) bool {
	return t.Position != nil && slices.Contains(t.Position.Indexes(), index) && !slices.Contains(t.Position.NumberIndexes(), index)
}

// NumericColumns marks the text columns in which a condition takes a placeholder for null.
func (in *Input) NumericColumns() []bool {
	numeric := slices.Clone(in.Numeric)
	for i := range numeric {
		numeric[i] = numeric[i] && !in.isSign(i)
	}
	return numeric
}

// ExplainTypes tells the user where placeholders became nulls, and which value
// made a mostly numeric column a string, given what was seen of each column.
func (t *Table) ExplainTypes(evidence []column.Evidence, censuses []column.Census) (notes []string) {
	censuses = slices.Clone(censuses)
	for i := range censuses {
		if t.isSign(i) {
			censuses[i] = column.Census{}
		}
	}
	return column.ExplainTypes(t.Columns, evidence, censuses)
}
