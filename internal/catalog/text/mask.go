package text

import (
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// Mask pairs two fields of a row, by index: where Flag is true, Data is null.
// A Flag field is not a column. astropy can write an ECSV table's nulls this way.
type Mask struct {
	Data int `json:"data"`
	Flag int `json:"flag"`
}

// fieldsOf lists the index in a row of each column's field.
func (d *Dialect) fieldsOf(columns int) []int {
	count := columns + len(d.Masks)
	isFlag := make([]bool, count)
	for _, mask := range d.Masks {
		isFlag[mask.Flag] = true
	}
	fields := make([]int, 0, columns)
	for i := range count {
		if !isFlag[i] && d.Leading {
			fields = append(fields, i+1)
		} else if !isFlag[i] {
			fields = append(fields, i)
		}
	}
	return fields
}

// flagFields maps each masked field to its flag.
func (d *Dialect) flagFields() map[int]int {
	flags := map[int]int{}
	for _, mask := range d.Masks {
		flags[mask.Data] = mask.Flag
	}
	return flags
}

func (d *Dialect) masksFit(columns int) bool {
	flags := map[int]bool{}
	for _, mask := range d.Masks {
		if min(mask.Data, mask.Flag) < 0 || max(mask.Data, mask.Flag) >= columns+len(d.Masks) {
			return false
		}
		flags[mask.Flag] = true
	}
	return len(flags) == len(d.Masks)
}

// flagOf returns the text of the field that masks a column, or nil if there is none.
func (r *Row) flagOf(index int) []byte {
	at, isMasked := r.flagFields[r.fieldOf[index]]
	if !isMasked {
		return nil
	}
	flag := trim(r.raw(at))
	if len(flag) > 1 && flag[0] == '"' {
		flag = flag[1 : len(flag)-1]
	}
	return flag
}

// masked applies a column's mask to its text. An array has a flag for each element.
func (r *Row) masked(index int, text []byte) []byte {
	flag := r.flagOf(index)
	if isSet(flag) {
		return nil
	}
	if len(flag) == 0 || flag[0] != '[' {
		return text
	}
	start := len(r.scratch)
	for len(text) > 0 {
		var before, element, elementFlag []byte
		before, element, text = typed.CutElement(text)
		_, elementFlag, flag = typed.CutElement(flag)
		if len(element) > 0 && isSet(elementFlag) {
			element = []byte("null")
		}
		r.scratch = append(append(r.scratch, before...), element...)
	}
	return r.scratch[start:]
}

func isSet(flag []byte) bool {
	truth, _ := column.ParseTruth(flag)
	return truth || string(flag) == "1"
}
