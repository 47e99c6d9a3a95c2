package spec

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"skyshard/internal/catalog"
	"skyshard/internal/fault"
	"skyshard/internal/plan"
	"skyshard/internal/sky"
	"skyshard/internal/where"
)

// DefaultMaxSize is the default cap: one HDFS block.
const DefaultMaxSize = 128 << 20

// Overload is what happens to a cell that is over the cap.
type Overload string

// The overload modes.
const (
	Split    Overload = "split"
	Overflow Overload = "overflow"
	Keep     Overload = "keep"
)

// Format is an output format. Empty means that of the input.
type Format string

// The output formats.
const (
	CSV     Format = "csv"
	Parquet Format = "parquet"
	HATS    Format = "hats"
)

// Settings are the flags that shape a result. The JSON names are the flags' own.
type Settings struct {
	Kind Kind `json:"kind"`
	catalog.Options
	Columns []string `json:"columns,omitempty"`
	// Where are counted one by one in a Count, and must all hold otherwise.
	Where            []string   `json:"where,omitempty"`
	Frame            sky.Frame  `json:"frame,omitempty"`
	Format           Format     `json:"format,omitempty"`
	CompressionLevel int        `json:"compression_level,omitempty"`
	MaxSize          int64      `json:"max_size,omitempty"`
	MaxRows          int64      `json:"max_rows,omitempty"`
	Margin           sky.Margin `json:"margin,omitzero"`
	MarginFiles      bool       `json:"margin_files,omitempty"`
	// Grid is the starting grid's columns and rows.
	Grid     [2]int   `json:"grid,omitzero"`
	Overload Overload `json:"overload,omitempty"`
	// Name is that of a HATS catalogue, and Index the column to build an id index of.
	Name  string `json:"name,omitempty"`
	Index string `json:"index,omitempty"`
	Matching
}

// Validate finds the values that no job could use.
func (s *Settings) Validate() error {
	for _, expression := range s.Where {
		if err := where.CheckSyntax(expression); err != nil {
			return err
		}
	}
	switch {
	case s.SkipRows < 0 || s.HDU < 0 || s.MaxRows < 0:
		return fault.Usagef("--skip-rows, --hdu and --max-rows cannot be negative")
	case s.CompressionLevel < 0 || s.CompressionLevel > 22:
		return fault.Usagef("--compression-level must be from 1 to 22")
	case s.Grid != [2]int{} && (min(s.Grid[0], s.Grid[1]) < 1 || s.Grid[0] > plan.MaxCells/s.Grid[1]):
		return fault.Usagef("a starting grid must have from 1 to %d cells", plan.MaxCells)
	}
	if s.Right != nil {
		right := Settings{Options: s.Right.Options, Where: s.Right.Where}
		if err := right.Validate(); err != nil {
			return Right.Reword(err)
		}
	}
	return s.Matching.Validate()
}

// Changes lists the flags that differ from earlier settings.
func (s *Settings) Changes(earlier *Settings) (changes []string) {
	now, before := s.byFlag(), earlier.byFlag()
	names := slices.AppendSeq(slices.Collect(maps.Keys(now)), maps.Keys(before))
	slices.Sort(names)
	spell := func(value json.RawMessage) string {
		if value == nil {
			return "not set"
		}
		return fmt.Sprintf("%.80s", value)
	}
	for _, name := range slices.Compact(names) {
		if string(now[name]) == string(before[name]) {
			continue
		}
		flag := "--" + strings.ReplaceAll(name, "_", "-")
		if name == "kind" {
			flag = "the job"
		}
		changes = append(changes, fmt.Sprintf("%s was %s and is now %s", flag, spell(before[name]), spell(now[name])))
	}
	return changes
}

func (s *Settings) byFlag() (flags map[string]json.RawMessage) {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(s) // plain data, so neither step can fail
	_ = json.Unmarshal([]byte(text.String()), &flags)
	if s.Kind.FindsCloseRows() {
		flags["radius"] = json.RawMessage(sky.Margin{Degrees: s.Radius}.String())
	}
	var right map[string]json.RawMessage
	_ = json.Unmarshal(flags["right"], &right)
	delete(flags, "right")
	for name, value := range right {
		flags["right_"+name] = value
	}
	return flags
}

// RejectLimit is a number of rows such as "100" or a share such as "5%". Empty
// is the larger of those two.
type RejectLimit string

// Of returns the most rejects that are allowed among so many rows read.
func (l RejectLimit) Of(read int64) (int64, error) {
	if l == "" {
		return max(100, read/20), nil
	}
	if share, isShare := strings.CutSuffix(string(l), "%"); isShare {
		if percent, err := strconv.ParseFloat(share, 64); err == nil && percent >= 0 && percent <= 100 {
			return int64(float64(read) * percent / 100), nil
		}
	} else if rows, err := strconv.ParseInt(share, 10, 64); err == nil && rows >= 0 {
		return rows, nil
	}
	return 0, fault.Usagef("%q is not a number of rows or a share such as 5%%", l)
}
