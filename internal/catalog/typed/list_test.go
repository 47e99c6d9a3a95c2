package typed

import (
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
)

func TestListsReadBack(t *testing.T) {
	c := ListOf(column.Column{Type: column.Int32})
	var list List
	row := AppendNullList(list.AppendTo(nil))
	list.Add(Append32(nil, 7))
	list.Add(AppendNull(nil))
	fields := NewRow([]column.Column{c, c, c})
	require.NoError(t, fields.Load(list.AppendTo(row)))
	require.Equal(t, "[]", string(fields.Value(0).Bytes))
	require.Equal(t, column.Null, fields.Value(1).Kind)
	require.Equal(t, "[7,null]", string(fields.Value(2).Bytes))
}
