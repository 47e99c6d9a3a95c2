package spec

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"
)

// Inputs are canonical locations and globs. A shell can expand a glob to more
// paths than a Temporal payload holds, so in JSON a long list is one string:
// the list, compressed.
type Inputs []string

// MarshalJSON implements json.Marshaler.
func (in Inputs) MarshalJSON() ([]byte, error) {
	const longList = 64 << 10
	list, err := json.Marshal([]string(in))
	if err != nil || len(list) < longList {
		return list, err
	}
	return json.Marshal(zstd.EncodeTo(nil, list))
}

// UnmarshalJSON implements json.Unmarshaler.
func (in *Inputs) UnmarshalJSON(list []byte) error {
	if list[0] == '"' {
		var packed []byte
		err := json.Unmarshal(list, &packed)
		if err != nil {
			return err
		}
		if list, err = zstd.DecodeTo(nil, packed); err != nil {
			return err
		}
	}
	return json.Unmarshal(list, (*[]string)(in))
}

// Checksums has a checksum.Published for some locations. In JSON it is Inputs, each of which is a sum, a space and a location.
type Checksums map[string]string

// With adds a checksum, and returns the map.
func (c Checksums) With(location, sum string) Checksums {
	if c == nil {
		c = Checksums{}
	}
	c[location] = sum
	return c
}

// MarshalJSON implements json.Marshaler.
func (c Checksums) MarshalJSON() ([]byte, error) {
	var lines Inputs
	for _, location := range slices.Sorted(maps.Keys(c)) {
		lines = append(lines, c[location]+" "+location)
	}
	return json.Marshal(lines)
}

// UnmarshalJSON implements json.Unmarshaler.
func (c *Checksums) UnmarshalJSON(list []byte) error {
	var lines Inputs
	err := json.Unmarshal(list, &lines)
	for _, line := range lines {
		sum, location, _ := strings.Cut(line, " ")
		*c = c.With(location, sum)
	}
	return err
}
