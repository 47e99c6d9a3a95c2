package swift

import (
	"context"
	"encoding/json"
	"net/http"
	"regexp"

	api "github.com/ncw/swift/v2"
)

// limits are what a server allows of one static large object.
type limits struct {
	segments    int
	segmentSize int64
}

// defaultLimits are those of both OpenStack and Ceph.
var defaultLimits = limits{segments: 1000, segmentSize: 5 << 30}

// apiRoot finds what precedes the version in a storage URL. The client's own
// QueryInfo expects an account after the version, which Ceph leaves out.
var apiRoot = regexp.MustCompile(`^(.+://.+)/v1(\.0)?(/[^/]*)?/?$`)

// queryLimits lowers the defaults to what the server publishes, if anything.
func queryLimits(ctx context.Context, c *api.Connection) limits {
	found := defaultLimits
	root := apiRoot.FindStringSubmatch(c.StorageUrl)
	if root == nil {
		return found
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, root[1]+"/info", nil)
	if err != nil {
		return found
	}
	response, err := (&http.Client{Transport: c.Transport, Timeout: c.ConnectTimeout}).Do(request)
	if err != nil {
		return found
	}
	defer response.Body.Close()
	var info struct {
		SLO struct {
			Segments int `json:"max_manifest_segments"`
		}
		Swift struct {
			Size int64 `json:"max_file_size"`
		}
	}
	if json.NewDecoder(response.Body).Decode(&info) != nil {
		return found
	}
	if info.SLO.Segments > 0 {
		found.segments = min(found.segments, info.SLO.Segments)
	}
	if info.Swift.Size > 0 {
		found.segmentSize = min(found.segmentSize, info.Swift.Size)
	}
	return found
}

// partsIn says how many parts make up the segment with an index. An object's
// size is not known in advance, so its segments grow as they run out: the first
// half hold one part each, and each sixteenth after that twice as many as the
// one before. By default that allows about 800 GiB.
func (l limits) partsIn(index, partSize int) int {
	doublings := max(0, 16*index/l.segments-7)
	return max(1, min(1<<doublings, int(l.segmentSize/int64(partSize))))
}
