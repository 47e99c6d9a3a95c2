package votable

import (
	"encoding/xml"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// frames works out which COOSYS each FIELD is in.
type frames struct {
	all  []column.Frame
	byID map[string]column.Frame
	// members maps the ID of a FIELD to that of the COOSYS that lists it, itself or through a GROUP.
	members map[string]string
	// owners has the COOSYS that the latest GROUP or COOSYS at each depth stands for.
	owners [maxDepth + 1]string
	// unresolved holds the references that named nothing when their table's rows began.
	unresolved map[string]bool
}

func newFrames() frames {
	return frames{byID: map[string]column.Frame{}, members: map[string]string{}, unresolved: map[string]bool{}}
}

// note takes in a start tag, given its parent's name and its own depth.
func (f *frames) note(tag *xml.StartElement, parent string, depth int) error {
	switch tag.Name.Local {
	case "COOSYS":
		id := attribute(tag, "ID")
		frame := column.Frame{System: attribute(tag, "system"), Equinox: attribute(tag, "equinox"), Epoch: attribute(tag, "epoch")}
		if f.unresolved[id] && !isUsual(frame) {
			return fault.Permanentf("COOSYS %.40q (%.40s) comes after the rows that use it; move it above their TABLE", id, frame.System+" "+frame.Equinox)
		}
		f.all, f.byID[id], f.owners[depth] = append(f.all, frame), frame, id
	case "GROUP":
		f.owners[depth] = attribute(tag, "ref")
		if f.owners[depth] == "" && parent == "GROUP" {
			f.owners[depth] = f.owners[depth-1]
		}
	case "FIELDref":
		_, isFrame := f.byID[f.owners[depth-1]]
		if isFrame && (parent == "GROUP" || parent == "COOSYS") {
			f.members[attribute(tag, "ref")] = f.owners[depth-1]
		}
	}
	return nil
}

// isUsual reports whether a frame is what positions are taken for when none is declared.
func isUsual(frame column.Frame) bool {
	isFK5 := frame.System == "" || strings.HasSuffix(frame.System, "FK5") && !strings.HasPrefix(frame.System, "ecl")
	return frame.System == "ICRS" || isFK5 && (frame.Equinox == "" || strings.Contains(frame.Equinox, "2000"))
}

// apply sets the frames of a table's columns. Where no FIELD refers to one, and
// the document has only one, that is the frame of the whole table.
func (f *frames) apply(declared []declaration, columns []column.Column) {
	referred := false
	for i, field := range declared {
		for _, id := range []string{field.ref, f.members[field.id]} {
			frame, found := f.byID[id]
			if id != "" && found && columns[i].Frame == nil && frame != (column.Frame{}) {
				columns[i].Frame, referred = &frame, true
			}
		}
		if field.ref != "" && columns[i].Frame == nil {
			f.unresolved[field.ref] = true
		}
	}
	if referred || len(f.all) == 0 || f.all[0] == (column.Frame{}) {
		return
	}
	only := f.all[0]
	for _, other := range f.all {
		if other.System != only.System || other.Equinox != only.Equinox {
			return
		}
	}
	for i := range columns {
		columns[i].Frame = &only
	}
}
