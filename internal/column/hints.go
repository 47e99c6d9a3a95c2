package column

// Hints say how the program that wrote a column saw it, beyond its type. They
// change no value, and let an output look the same to that program.
type Hints struct {
	Nulls Nulls
	// Zone is the time zone in which timestamps are shown. They are stored in UTC.
	Zone string
	// Duration marks integers that count the column's Unit of time.
	Duration bool
	// Length is the number of elements that every list has, or 0 if that is not declared.
	Length int
	// Mixin is the YAML from which astropy builds an object, such as a SkyCoord,
	// out of this column and others.
	Mixin string
	// Sorted marks a first column whose values rise through each file that is written.
	Sorted bool
}

// Nulls says what is known about a column's nulls. It is empty if there may be some.
type Nulls string

// What can be known about nulls.
const (
	// NoNulls means that every row has a value.
	NoNulls Nulls = "none"
	// Nullable marks one of pandas' nullable types.
	Nullable Nulls = "nullable"
	// Masked means that astropy kept the nulls in a mask column.
	Masked Nulls = "masked"
)

// Merge returns the hints that hold for the rows of two files together. A file
// that lacks the column has the zero Hints.
func (h Hints) Merge(other Hints) Hints {
	merged := Hints{
		Nulls: ifSame(h.Nulls, other.Nulls), Zone: ifSame(h.Zone, other.Zone), Duration: h.Duration || other.Duration,
		Length: ifSame(h.Length, other.Length), Mixin: ifSame(h.Mixin, other.Mixin),
	}
	switch {
	case h.Nulls == Masked || other.Nulls == Masked:
		merged.Nulls = Masked
	case h.Nulls == Nullable || other.Nulls == Nullable:
		merged.Nulls = Nullable
	}
	return merged
}

func ifSame[T comparable](a, b T) T {
	var zero T
	if a != b {
		return zero
	}
	return a
}
