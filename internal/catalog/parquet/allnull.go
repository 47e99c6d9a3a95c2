package parquet

// allNull marks the flat columns that, by the statistics, have no value in any row.
func (f *File) allNull() []bool {
	allNull := make([]bool, len(f.Columns))
	for i, source := range f.sources {
		field := f.fields[source.Data]
		allNull[i] = !field.nested
		for _, group := range f.file.MetaData().RowGroups {
			chunk := group.Columns[field.leaves[0]].MetaData
			counted := chunk != nil && chunk.Statistics != nil && chunk.Statistics.IsSetNullCount()
			allNull[i] = allNull[i] && (group.NumRows == 0 || counted && chunk.Statistics.GetNullCount() == group.NumRows)
		}
	}
	return allNull
}
