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

func TestJSONArraysBecomeFlatLists(t *testing.T) {
	var list List
	for _, c := range []struct {
		is          column.Type
		array, want string
	}{
		{column.Float64, "[[1, NaN],[null,-Infinity]]", "[1.0,NaN,null,-Inf]"},
		{column.String, `["a,]\"",null,"null",""]`, `["a,]\"",null,"null",""]`},
		{column.Bool, "[]", "[]"},
		{column.Int8, "[128]", ""}, {column.Int8, "1", ""}, {column.Int8, "[1,,2]", ""}, {column.String, `["a]`, ""},
	} {
		row, err := list.AppendArray(nil, []byte(c.array), c.is)
		if c.want == "" {
			require.ErrorContains(t, err, "is not an array of", c.array)
			continue
		}
		require.NoError(t, err)
		fields := NewRow([]column.Column{ListOf(column.Column{Type: c.is})})
		require.NoError(t, fields.Load(row))
		require.Equal(t, c.want, string(fields.Value(0).Bytes))
	}
}
