package bounds

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"skyshard/internal/catalog"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

func (r *Result) checkUsable() error {
	s := r.stage
	rows := r.Tally.Rows
	allowed, err := s.MaxRejects.Of(rows.Read)
	if err != nil {
		return err
	}
	examples := "The first:\n  " + strings.Join(r.Examples, "\n  ")
	switch first := s.Table.Input.First; {
	case rows.Placed > 0 || s.Table.Input.Position == nil:
	case s.MayBeEmpty && (rows.Rejected == 0 || rows.Filtered > 0):
	case rows.Read == 0:
		return fault.Mark(fault.Refused, fmt.Errorf("the input is empty: %s has no rows", first))
	case rows.Filtered > 0:
		return fault.Mark(fault.Refused, fmt.Errorf("no usable row: of %d rows, none with a position matches --where", rows.Read))
	default:
		return fault.Mark(fault.Refused, fmt.Errorf("no usable row: all %d were rejected; check --ra, --dec and --ra-unit. %s", rows.Read, examples))
	}
	if rows.Rejected > allowed {
		return fault.Permanentf("%d of %d rows were rejected, more than the %d allowed; fix them or raise --max-rejects. %s", rows.Rejected, rows.Read, allowed, examples)
	}
	return nil
}

// Region is the bounds in the frame that cells are drawn in.
func (r *Result) Region() sky.Box {
	if r.Total.Rows == 0 && r.stage.MayBeEmpty {
		return sky.Box{LonMax: 360, LatMin: -90, LatMax: 90}
	}
	if r.Tally.InFrame.Slices != nil {
		return r.Tally.InFrame.Region()
	}
	return r.Tally.ICRS.Region()
}

// Summary is what the stage found, for the user.
func (r *Result) Summary() *spec.Result {
	s := r.stage
	if s.Producer != nil {
		result := &spec.Result{Rows: r.Tally.Rows, Extremes: r.Tally.ICRS.Extremes(), Bounds: r.Region(), Frame: s.Frame, Warnings: slices.Clone(s.Table.Input.Warnings)}
		s.Producer.Summarise(result, r.Tally.Matched)
		return result
	}
	result := &spec.Result{Rows: r.Tally.Rows, Warnings: slices.Concat(s.Table.Warnings, s.Table.Input.Warnings, r.FileWarnings)}
	result.Notes = r.Table().ExplainTypes(r.Tally.Evidence, r.Tally.Censuses)
	if read := s.filesRead(); read < len(s.Table.Files) {
		result.Notes = append(result.Notes, fmt.Sprintf("Read %d of %d files; the others are not near the other side's rows, and are not counted.", read, len(s.Table.Files)))
	}
	if s.CountsOnly {
		result.Matches = r.Tally.Matches
	}
	if p := s.Table.Input.Position; p != nil {
		result.Extremes, result.Bounds, result.Frame = r.Tally.ICRS.Extremes(), r.Region(), s.Frame
		if doubt := coords.DoubtUnit(result.Extremes, r.Tally.ICRS.Region()); doubt != "" && r.Tally.Rows.Placed > 0 && p.DoubtsUnit() && !s.Table.Input.Sexagesimal {
			result.Warnings = append(result.Warnings, doubt)
		}
	}
	if rejected := r.Tally.Rows.Rejected; rejected > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf("rejected %s of %s rows, the first at %s", humanize.Comma(rejected), humanize.Comma(r.Tally.Rows.Read), r.Examples[0]))
	}
	if s.Table.Input.Format == catalog.Text && r.Tally.CountsLines {
		result.Skipped = new(spec.Lines(r.Tally.Skipped.Lines))
	}
	if count := r.Tally.Skipped.RowLike; count > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"%s of the lines skipped as headers or comments could be data, the first at %s; to keep such a line, put it below the header and quote a value that starts with #",
			humanize.Comma(count), r.FirstRowLike))
	}
	for i, count := range r.Tally.NotNumbers {
		if count > 0 {
			result.Warnings = append(result.Warnings, fmt.Sprintf("--where %q met %s values that are not numbers; like nulls, they match no comparison", s.Where[i], humanize.Comma(count)))
		}
	}
	return result
}
