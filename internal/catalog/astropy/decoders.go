package astropy

import (
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Decoders are a format's own readers of the stored columns behind one column.
// Data is nil for a column that is not needed, and Mask for one that has none.
type Decoders[D any] struct{ Data, Mask *D }

// DecodersOf returns the decoders for each source that Apply gave. It fails if
// a column that is needed cannot be read; nil needs them all.
func DecodersOf[D any](columns []column.Column, sources []Source, needed []bool, newDecoder func(stored int) *D) ([]Decoders[D], error) {
	decoders := make([]Decoders[D], len(sources))
	for i, source := range sources {
		if needed != nil && !needed[i] {
			continue
		}
		if columns[i].Unreadable != "" {
			return nil, fault.Permanentf("%s", columns[i].Unreadable)
		}
		decoders[i].Data = newDecoder(source.Data)
		if source.Mask != NoMask {
			decoders[i].Mask = newDecoder(source.Mask)
		}
	}
	return decoders, nil
}
