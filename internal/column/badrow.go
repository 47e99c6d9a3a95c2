package column

// BadRow is the error with which a Reader rejects one row. Reading can go on after it.
type BadRow struct {
	Reason error
	// Text is the row as its file spells it, with no newline at the end. It lasts until the next row is read.
	Text []byte
}

func (b *BadRow) Error() string { return b.Reason.Error() }
