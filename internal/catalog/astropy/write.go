package astropy

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"skyshard/internal/column"
)

const frameKey = "celestial_frame"

// Masked names the stored columns from which astropy builds a masked column.
type Masked struct{ Name, Data, Mask string }

// Document returns the header for a table and its masks. It is empty if the
// columns declare nothing that astropy would not see without it.
func Document(columns []column.Column, masks []Masked) (string, error) {
	tableFrame := commonFrame(columns)
	objects := mixins(columns)
	needed := len(masks) > 0 || len(objects.Content) > 0
	datatypes := &yaml.Node{Kind: yaml.SequenceNode}
	for _, c := range columns {
		needed = needed || c.Unit != "" || c.Description != "" || c.UCD != "" || c.Frame != nil
		datatypes.Content = append(datatypes.Content, datatype(c, tableFrame))
	}
	if !needed {
		return "", nil
	}
	for _, masked := range masks {
		if masked.Data != masked.Name {
			// astropy takes the unit and description from the column that has the data.
			data := columns[slices.IndexFunc(columns, func(c column.Column) bool { return c.Name == masked.Name })]
			data.Name = masked.Data
			datatypes.Content = append(datatypes.Content, datatype(data, tableFrame))
		}
		datatypes.Content = append(datatypes.Content, datatype(column.Column{Name: masked.Mask, Type: column.Bool}, nil))
		objects.add(quoted(masked.Name), maskedColumn(masked))
	}
	root, meta := newMapping(0), newMapping(0)
	meta.setMapping(frameKey, frameMapping(tableFrame))
	meta.setMapping(serializedKey, objects)
	root.set("datatype", datatypes)
	root.setMapping("meta", meta)
	document, err := yaml.Marshal(&root.Node)
	return string(document), err
}

// commonFrame is the frame that can be stated once for the table: the
// commonest, provided that every column has one.
func commonFrame(columns []column.Column) *column.Frame {
	var common *column.Frame
	counts := map[column.Frame]int{}
	for _, c := range columns {
		if c.Frame == nil {
			return nil
		}
		counts[*c.Frame]++
		if common == nil || counts[*c.Frame] > counts[*common] {
			common = c.Frame
		}
	}
	return common
}

func frameMapping(frame *column.Frame) *mapping {
	m := newMapping(yaml.FlowStyle)
	if frame != nil {
		m.setText("system", frame.System)
		m.setText("equinox", frame.Equinox)
		m.setText("epoch", frame.Epoch)
	}
	return m
}

func datatype(c column.Column, tableFrame *column.Frame) *yaml.Node {
	entry := newMapping(yaml.FlowStyle)
	entry.set("name", quoted(c.Name))
	name := string(c.Type)
	if c.Nested || c.Meaning != "" || c.Type == column.Binary {
		name = "string" // as astropy calls whatever is not a number; it reads the type from the file
	}
	entry.set("datatype", &yaml.Node{Kind: yaml.ScalarNode, Value: cmp.Or(name, "string")})
	if !c.Hints.Duration { // numpy's type already has the unit
		entry.setText("unit", strings.ToValidUTF8(c.Unit, "?"))
	}
	entry.setText("description", strings.ToValidUTF8(c.Description, "?"))
	meta := newMapping(yaml.FlowStyle)
	meta.setText("ucd", strings.ToValidUTF8(c.UCD, "?"))
	if c.Frame == nil || tableFrame == nil || *c.Frame != *tableFrame {
		meta.setMapping(frameKey, frameMapping(c.Frame))
	}
	entry.setMapping("meta", meta)
	return &entry.Node
}

func maskedColumn(masked Masked) *yaml.Node {
	part := func(name string) *yaml.Node {
		m := newMapping(yaml.FlowStyle)
		m.Tag = partTag
		m.set("name", quoted(name))
		return &m.Node
	}
	object := newMapping(yaml.FlowStyle)
	object.setText("__class__", "astropy.table.column.MaskedColumn")
	object.set("data", part(masked.Data))
	object.set("mask", part(masked.Mask))
	return &object.Node
}

// mixins returns the objects that can still be built: those whose every part
// is there, with a value in every row.
func mixins(columns []column.Column) *mapping {
	complete := map[string]bool{}
	for _, c := range columns {
		complete[c.Name] = c.Hints.Nulls == column.NoNulls
	}
	objects := newMapping(0)
	for _, c := range columns {
		if c.Hints.Mixin == "" {
			continue
		}
		entry, err := parseYAML(c.Hints.Mixin)
		if err != nil {
			continue
		}
		for name, object := range entry.entries() {
			parts := storedNames(object)
			_, taken := complete[name]
			if !taken && !slices.ContainsFunc(parts, func(part string) bool { return !complete[part] }) && agrees(object, columns) {
				objects.add(quoted(name), (*yaml.Node)(object))
			}
		}
	}
	return objects
}

// agrees reports whether an object gives its parts the frames and units that
// they now have. The user may have stated others.
func agrees(object *node, columns []column.Column) bool {
	t := table{index: map[string]int{}, masks: map[int]int{}, hidden: map[int]bool{}}
	for i, c := range columns {
		t.columns, t.index[c.Name] = append(t.columns, column.Column{Name: c.Name}), i
	}
	t.takeParts("", object)
	t.takeFrame(object)
	for i, declared := range t.columns {
		c := columns[i]
		if declared.Unit != "" && declared.Unit != c.Unit || declared.Frame != nil && !sameFrame(*declared.Frame, c.Frame) {
			return false
		}
	}
	return true
}

// sameFrame allows for an output's own spelling of a frame. It takes FK5 at J2000 for ICRS.
func sameFrame(declared column.Frame, now *column.Frame) bool {
	if now == nil {
		return false
	}
	if declared.System == "fk5" && cmp.Or(declared.Equinox, "J2000") == "J2000" && now.System == "ICRS" {
		return true
	}
	return strings.EqualFold(declared.System, now.System) && (declared.Equinox == now.Equinox || declared.Equinox == "" && now.Equinox == "B1950")
}
