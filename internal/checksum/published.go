package checksum

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"hash"
)

// Published is a file's checksum as md5sum or one of its relatives prints it, in lower case.
type Published string

// Hash returns the name and a new instance of the function that gives sums of this length, or nil.
func (p Published) Hash() (name string, _ hash.Hash) {
	switch len(p) / 2 {
	case md5.Size:
		return "MD5", md5.New()
	case sha1.Size:
		return "SHA-1", sha1.New()
	case sha256.Size224:
		return "SHA-224", sha256.New224()
	case sha256.Size:
		return "SHA-256", sha256.New()
	case sha512.Size384:
		return "SHA-384", sha512.New384()
	case sha512.Size:
		return "SHA-512", sha512.New()
	}
	return "", nil
}
