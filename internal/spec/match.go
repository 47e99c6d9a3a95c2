package spec

import (
	"errors"
	"math"
	"regexp"

	"skyshard/internal/catalog"
	"skyshard/internal/fault"
)

// FindsCloseRows reports whether a kind of job has StageMatch.
func (k Kind) FindsCloseRows() bool { return k == Match || k == Pairs || k == Groups }

// Find is which close pairs a match keeps.
type Find string

// The ways to match.
const (
	Nearest  Find = "nearest"
	All      Find = "all"
	OneToOne Find = "one-to-one"
)

// Join is which left rows a match keeps.
type Join string

// The joins.
const (
	Inner    Join = "inner"
	LeftJoin Join = "left"
	Anti     Join = "anti"
)

// KeepFirst is the value of --keep that leaves one row of each group.
const KeepFirst = "first"

// DefaultMaxNeighbours is the most close rows that one row may have, where every pair is looked at.
const DefaultMaxNeighbours = 1000

// Matching is the settings of the jobs that find close rows.
type Matching struct {
	// Radius is in degrees.
	Radius     float64 `json:"radius,omitempty"`
	Find       Find    `json:"find,omitempty"`
	Neighbours int     `json:"neighbours,omitempty"`
	Join       Join    `json:"join,omitempty"`
	Keep       string  `json:"keep,omitempty"`
	// MaxNeighbours is 0 for the default.
	MaxNeighbours int         `json:"max_neighbours,omitempty"`
	Right         *TableFlags `json:"right,omitempty"`
}

// TableFlags are the settings that say how to read one table.
type TableFlags struct {
	catalog.Options
	Columns []string `json:"columns,omitempty"`
	Where   []string `json:"where,omitempty"`
}

// Validate finds the values that no match could use.
func (m *Matching) Validate() error {
	switch {
	case !(m.Radius >= 0 && m.Radius <= 180):
		return fault.Usagef("--radius must be from 0 to 180 degrees")
	case m.Neighbours < 0 || m.MaxNeighbours < 0 || max(m.Neighbours, m.MaxNeighbours) >= math.MaxInt32:
		return fault.Usagef("--neighbours and --max-neighbours must be positive")
	case m.Neighbours > 1 && m.Find != Nearest && m.Find != "":
		return fault.Usagef("--neighbours goes only with --find nearest")
	}
	return nil
}

// Side names one input table of a job that finds close rows. A job on one table has only Left.
type Side string

// The sides.
const (
	Left  Side = "left"
	Right Side = "right"
)

var tableFlag = regexp.MustCompile(`(^|[ (])--(ra-unit|ra|dec|input-frame|schema|delimiter|header|skip-rows|quote|escape|decimal|null|hdu|table|readme|path-columns|columns|where|max-rejects|from-list)\b`)

// Flags makes a message about reading a table name the flags of this side.
func (side Side) Flags(message string) string {
	if side != Right {
		return message
	}
	return tableFlag.ReplaceAllString(message, "$1--right-$2")
}

// Reword is Flags for an error, which keeps its kind.
func (side Side) Reword(err error) error {
	if err == nil || side.Flags(err.Error()) == err.Error() {
		return err
	}
	return fault.Mark(fault.KindOf(err), errors.New(side.Flags(err.Error())))
}

// Sides lists those of a request's input tables.
func (s *Spec) Sides() []Side {
	if s.Settings.Kind == Match {
		return []Side{Left, Right}
	}
	return []Side{Left}
}

// OfSide returns the request as it bears on one side: its inputs, and the settings that say how to read them.
func (s Spec) OfSide(side Side) Spec {
	if side != Right {
		return s
	}
	var flags TableFlags
	if s.Settings.Right != nil {
		flags = *s.Settings.Right
	}
	s.Inputs, s.MaxRejects = s.RightInputs, s.RightMaxRejects
	s.Settings.Options, s.Settings.Columns, s.Settings.Where = flags.Options, flags.Columns, flags.Where
	return s
}

// SeparationBins is the number of equal bins, from 0 to the radius, that separations are counted in.
const SeparationBins = 20

// Matched is what a job that finds close rows has found.
type Matched struct {
	RadiusArcsec float64 `json:"radius_arcsec"`
	// Left and Right account for the rows of each input. A job on one table has no Right.
	Left  Rows  `json:"left"`
	Right *Rows `json:"right,omitempty"`
	// Rows counts the left rows that have a match, and Chance about how many
	// would, if the right rows lay at random at their local density.
	Rows   int64   `json:"matched_rows"`
	Chance float64 `json:"chance_rows"`
	// Pairs counts the pairs that were found. For groups it is 0, and the
	// separations are those of each matched row from its nearest.
	Pairs       int64                 `json:"pairs"`
	Separations [SeparationBins]int64 `json:"separations"`
	// Groups counts those of one row too.
	Groups       int64 `json:"groups,omitempty"`
	LargestGroup int64 `json:"largest_group,omitempty"`
}

// Add takes in what another part of the sky has.
func (m *Matched) Add(other *Matched) {
	m.Rows, m.Chance, m.Pairs = m.Rows+other.Rows, m.Chance+other.Chance, m.Pairs+other.Pairs
	m.Groups, m.LargestGroup = m.Groups+other.Groups, max(m.LargestGroup, other.LargestGroup)
	for bin, count := range other.Separations {
		m.Separations[bin] += count
	}
}

// BinEdge is where a bin of separations starts, in arcseconds.
func (m *Matched) BinEdge(bin int) float64 { return m.RadiusArcsec * float64(bin) / SeparationBins }
