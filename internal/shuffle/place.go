package shuffle

import (
	"errors"
	"io"

	"skyshard/internal/checksum"
)

// Placed is the rows of one lane from one chunk, as written into their file.
type Placed struct {
	Lane Lane
	checksum.Sum
}

// Place writes each lane's rows straight into its final file. The function
// open returns a writer at the lane's place there, or nil to leave it out.
func (s *Sorter) Place(data []byte, open func(Lane) (io.WriteCloser, error)) ([]Placed, error) {
	var all []Placed
	for lane, rows := range s.runs() {
		file, err := open(lane)
		if err != nil {
			return nil, err
		}
		if file == nil {
			continue
		}
		placed := Placed{Lane: lane}
		if err := errors.Join(s.gather(placed.Tee(file), data, rows), file.Close()); err != nil {
			return nil, err
		}
		all = append(all, placed)
	}
	return all, nil
}
