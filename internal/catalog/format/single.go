package format

import "io"

// Single returns the Tables of a file that has just one.
func Single(table Table) Tables { return &single{table} }

type single struct{ table Table }

func (s *single) Next() (Table, error) {
	table := s.table
	if table == nil {
		return nil, io.EOF
	}
	s.table = nil
	return table, nil
}
