package output

import (
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
)

// PartsScheme is the manifest's scheme for an output made by InParts.
const PartsScheme = "none"

// InParts returns the format that stores rows in a plain directory of files,
// which have no place on the sky. All else has a name that readers take as hidden.
func InParts(encoding Encoding) Format { return parts{Encoding: encoding} }

// parts is never planned, so the rest of its Scheme may as well be a grid's.
type parts struct {
	Grid
	Encoding
}

func (parts) Arrange(m *manifest.Manifest) (rejectsDir string) {
	m.Scheme, m.Hidden = PartsScheme, true
	for _, part := range m.Cells {
		part.Files[0].Path = part.Name + m.Table.Extension()
	}
	return "_rejected"
}

func (parts) Areas(*manifest.Manifest, sky.Margin) []Area { return nil }

func (parts) IndexDir() string { return "_index" }
