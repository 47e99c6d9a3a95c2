package spec

import (
	"encoding/json"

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
