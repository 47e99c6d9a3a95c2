package column

import (
	"cmp"
	"fmt"
)

// Census counts the kinds of value in a text column, so that the user can be
// told why it has its type. Censuses that are added in the order of their rows
// give the same result however the rows were divided.
type Census struct {
	Numbers, Words, Placeholders int64
	// These are the first value of each kind. A long integer is one that float64 cannot hold.
	Word, Placeholder, LongInteger string
}

const maxExampleBytes = 60

func example(text []byte) string { return string(text[:min(len(text), maxExampleBytes)]) }

func (c *Census) count(seen Evidence, text []byte) {
	switch seen {
	case sawInteger, sawFloat:
		c.Numbers++
	case sawLongInteger:
		c.Numbers++
		if c.LongInteger == "" {
			c.LongInteger = example(text)
		}
	case sawPlaceholder:
		c.Placeholders++
		if c.Placeholder == "" {
			c.Placeholder = example(text)
		}
	default:
		c.Words++
		if c.Word == "" {
			c.Word = example(text)
		}
	}
}

// AddAlike counts more values that are spelled as one that has been counted.
func (c *Census) AddAlike(text []byte, count int64) {
	var one Census
	one.count(spelling(text), text)
	c.Add(Census{Numbers: count * one.Numbers, Words: count * one.Words, Placeholders: count * one.Placeholders})
}

// Add counts the values of other, which come after those of c.
func (c *Census) Add(other Census) {
	c.Numbers += other.Numbers
	c.Words += other.Words
	c.Placeholders += other.Placeholders
	c.Word, c.Placeholder, c.LongInteger = cmp.Or(c.Word, other.Word), cmp.Or(c.Placeholder, other.Placeholder), cmp.Or(c.LongInteger, other.LongInteger)
}

// ExplainTypes tells the user where placeholders became nulls, and which value
// made a mostly numeric column a string. The three lists are parallel.
func ExplainTypes(columns []Column, evidence []Evidence, censuses []Census) (notes []string) {
	var nulled, stringed []string
	for i, census := range censuses {
		c := &columns[i]
		switch t := cmp.Or(c.Type, evidence[i].Type()); {
		case t.IsNumber() && census.Placeholders > 0:
			nulled = append(nulled, fmt.Sprintf("%q (%d, such as %q)", c.Name, census.Placeholders, census.Placeholder))
		case c.Type != "" || t.IsNumber() || census.Numbers <= census.Words:
		case census.Words > 0:
			stringed = append(stringed, fmt.Sprintf("%q because of %q", c.Name, census.Word))
		case census.LongInteger != "":
			stringed = append(stringed, fmt.Sprintf("%q because a float cannot hold %s", c.Name, census.LongInteger))
		}
	}
	if nulled != nil {
		notes = append(notes, "Placeholders in numeric columns are stored as nulls: "+Some(nulled)+".")
	}
	if stringed != nil {
		notes = append(notes, "Mostly numeric columns are stored as strings: "+Some(stringed)+". --null makes a value null.")
	}
	return notes
}
