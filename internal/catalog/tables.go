package catalog

import (
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

	"skyshard/internal/catalog/format"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// AllTables is the value of --table that reads every table.
const AllTables = "all"

// chosenTables lists those tables of a file that --table picks, and remembers the others.
type chosenTables struct {
	tables format.Tables
	choice string
	// listed counts the tables so far, and label names the latest of them.
	listed, chosen int
	label          string
	unread         []string
}

// maxTables bounds the memory that the names of a file's tables take.
const maxTables = 100_000

func openChosen(found format.Format, file *format.File, choice string) (*chosenTables, error) {
	tables, err := found.Open(file)
	return &chosenTables{tables: tables, choice: choice}, err
}

// next returns the next table that is picked, or io.EOF after at least one.
func (c *chosenTables) next() (format.Table, error) {
	for c.listed < maxTables {
		table, err := c.tables.Next()
		if errors.Is(err, io.EOF) && c.chosen == 0 {
			return nil, c.noneChosen()
		}
		if err != nil {
			return nil, err
		}
		description := table.Describe()
		c.listed++
		c.label = strconv.Itoa(c.listed)
		if description.Name != "" {
			c.label += fmt.Sprintf(" (%.80q)", description.Name)
		}
		if c.picks(description) {
			c.chosen++
			return table, c.explain(description.Err)
		}
		c.unread = append(c.unread, c.label)
	}
	return nil, fault.Permanentf("the file has more than the limit of %d tables", maxTables)
}

// nextWithColumns passes over tables that have only comments.
func (c *chosenTables) nextWithColumns() (format.Table, error) {
	for {
		table, err := c.next()
		if errors.Is(err, io.EOF) {
			return nil, text.ErrNoTable
		}
		if err != nil || table.Describe().Columns != nil {
			return table, err
		}
	}
}

func (c *chosenTables) picks(description format.Description) bool {
	switch number, err := strconv.Atoi(c.choice); {
	case c.choice == "":
		return description.Default
	case c.choice == AllTables:
		return true
	case err == nil:
		return number == c.listed
	}
	// VizieR spells one name as VII/192/arpord, VII_192_arpord and arpord.
	name := description.Name
	return name != "" && (strings.EqualFold(c.choice, name) ||
		strings.EqualFold(c.choice, strings.ReplaceAll(name, "/", "_")) || strings.EqualFold(c.choice, path.Base(name)))
}

func (c *chosenTables) noneChosen() error {
	if c.listed == 0 || c.choice == "" {
		return fault.Permanentf("the file has no table to read")
	}
	return fault.Permanentf("it has no table %q (--table); its tables are %s", c.choice, column.Some(c.unread))
}

// explain says which table an error is about, if it is not the file's first.
func (c *chosenTables) explain(err error) error {
	if err == nil || c.listed == 1 {
		return err
	}
	return fmt.Errorf("table %s: %w", c.label, err)
}

// report is the warning about the tables that were passed over, or is empty.
func (c *chosenTables) report() string {
	if c.unread == nil {
		return ""
	}
	return fmt.Sprintf("it has more than one table, and %d of the %d went unread: %s; --table picks by name or number, and --table all reads all",
		len(c.unread), c.listed, column.Some(c.unread))
}
