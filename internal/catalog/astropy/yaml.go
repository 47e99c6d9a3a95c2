package astropy

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"go.yaml.in/yaml/v3"
)

// The limits on a header. Nodes and bytes are counted again for each alias to them.
const (
	MaxBytes = 16 << 20
	maxNodes = 1_000_000
	maxDepth = 64
)

// node is YAML with its aliases expanded. Every method takes a nil node for
// one that is absent, so lookups can be chained.
type node yaml.Node

func parseYAML(document string) (*node, error) {
	if len(document) > MaxBytes {
		return nil, fmt.Errorf("it is over %d MiB", MaxBytes>>20)
	}
	var parsed yaml.Node
	if err := yaml.Unmarshal([]byte(document), &parsed); err != nil {
		return nil, err
	}
	if len(parsed.Content) == 0 {
		return nil, errors.New("it is empty")
	}
	root, err := new(expander).expand(parsed.Content[0], 0)
	return (*node)(root), err
}

type expander struct{ nodes, bytes int }

func (e *expander) expand(from *yaml.Node, depth int) (*yaml.Node, error) {
	if from.Kind == yaml.AliasNode {
		from = from.Alias
	}
	e.nodes++
	e.bytes += len(from.Value) + len(from.Tag)
	if e.nodes > maxNodes || e.bytes > 2*MaxBytes || depth > maxDepth {
		return nil, fmt.Errorf("it has over %d values, %d MiB of text or %d levels", maxNodes, 2*MaxBytes>>20, maxDepth)
	}
	to := &yaml.Node{Kind: from.Kind, Style: from.Style, Tag: from.Tag, Value: from.Value}
	for _, child := range from.Content {
		expanded, err := e.expand(child, depth+1)
		if err != nil {
			return nil, err
		}
		to.Content = append(to.Content, expanded)
	}
	return to, nil
}

// text is the value of a scalar that is not null.
func (n *node) text() string {
	if n == nil || n.Tag == "!!null" {
		return ""
	}
	return n.Value
}

func (n *node) items() []*node {
	if n == nil || n.Kind != yaml.SequenceNode {
		return nil
	}
	items := make([]*node, len(n.Content))
	for i, item := range n.Content {
		items[i] = (*node)(item)
	}
	return items
}

// entries yields the keys and values of a map, or of an ordered map, which is a list of maps.
func (n *node) entries() iter.Seq2[string, *node] {
	return func(yield func(string, *node) bool) {
		for _, part := range append(n.items(), n) {
			if part == nil || part.Kind != yaml.MappingNode {
				continue
			}
			for pair := range slices.Chunk(part.Content, 2) {
				if !yield(pair[0].Value, (*node)(pair[1])) {
					return
				}
			}
		}
	}
}

func (n *node) get(key string) *node {
	for name, value := range n.entries() {
		if name == key {
			return value
		}
	}
	return nil
}

// quoted is a string that no YAML version takes for a number, a date or a truth value.
func quoted(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: text}
}

// mapping builds a YAML map in the order of its calls.
type mapping struct{ yaml.Node }

func newMapping(style yaml.Style) *mapping {
	return &mapping{yaml.Node{Kind: yaml.MappingNode, Style: style}}
}

func (m *mapping) add(key, value *yaml.Node) { m.Content = append(m.Content, key, value) }

func (m *mapping) set(key string, value *yaml.Node) {
	m.add(&yaml.Node{Kind: yaml.ScalarNode, Value: key}, value)
}

// setText leaves out an empty text.
func (m *mapping) setText(key, text string) {
	if text != "" {
		m.set(key, quoted(text))
	}
}

// setMapping leaves out an empty map.
func (m *mapping) setMapping(key string, value *mapping) {
	if len(value.Content) > 0 {
		m.set(key, &value.Node)
	}
}
