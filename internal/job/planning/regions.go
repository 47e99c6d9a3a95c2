package planning

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/job/tasks"
	"skyshard/internal/plan"
	"skyshard/internal/storage"
)

// A sample that does not fit in memory is split region by region, in parallel.
// Each batch sorts its part of the sample by region, each region then splits its
// own cells, and the round's layout is put together from those.

// regionalRound is the checkpoint of how a round is divided. It has no regions if there is nothing to split.
type regionalRound struct {
	// Coarse is the layout that the regions are of, unless that is the one of the round before.
	Coarse  *plan.Stored
	Regions []plan.Region
	// IsSplit means that Coarse has more cells than the layout that it was made from.
	IsSplit bool

	stored plan.Stored
	router *plan.Router
}

func (s *Stage) roundPath(name string, round int) string {
	return storage.Join(s.Dir, checkpoint.Numbered(name, round))
}

func (s *Stage) itemPath(name string, round, item int) string {
	return storage.Join(s.Dir, checkpoint.Numbered(fmt.Sprint(name, "-", round), item))
}

func (s *Stage) isRegional(refiner *plan.Refiner) bool {
	return refiner.Sampling.PointsOf(s.Bounds.Load()) > float64(refiner.Budget)
}

// loadRegions returns no regions for a round that one task can do.
func (s *Stage) loadRegions(ctx context.Context, round int) (*regionalRound, error) {
	refiner, err := s.newRefiner(ctx)
	if err != nil || !s.isRegional(refiner) {
		return new(regionalRound), err
	}
	return s.regions.Get(round, 0, func() (*regionalRound, int, error) {
		divided, err := checkpoint.Get(ctx, s.Store, s.roundPath("regions", round), func() (*regionalRound, error) { return s.divide(ctx, refiner, round) })
		if err != nil || len(divided.Regions) == 0 {
			return divided, 1, err
		}
		if divided.Coarse != nil {
			divided.stored, divided.router = *divided.Coarse, plan.NewRouter(divided.Coarse.Layout(), divided.Regions)
			return divided, 1, nil
		}
		previous, err := s.loadLayout(ctx, round-1)
		if err == nil {
			divided.stored, divided.router = previous.Stored, plan.NewRouter(previous.layout(), divided.Regions)
		}
		return divided, 1, err
	})
}

func (s *Stage) divide(ctx context.Context, refiner *plan.Refiner, round int) (*regionalRound, error) {
	base, counts, err := s.toRefine(ctx, round, refiner)
	if base == nil || err != nil {
		return new(regionalRound), err
	}
	divided := new(regionalRound)
	layout := base.layout()
	if counts == nil || refiner.HasLargeCells(counts) {
		divided.Coarse = new(base.Stored.Clone())
		layout = divided.Coarse.Layout()
	}
	divided.Regions, err = refiner.Regions(layout, counts, s.Bounds.Load())
	divided.IsSplit = divided.Coarse != nil && divided.Coarse.Size() > base.Stored.Size()
	return divided, err
}

// BatchesToSort are the items of the step that sorts the sample by region. There are none if the round has no regions.
func (s *Stage) BatchesToSort(ctx context.Context, round int) (tasks.Items, error) {
	divided, err := s.loadRegions(ctx, round)
	if err != nil || len(divided.Regions) == 0 {
		return tasks.Items{}, err
	}
	return s.Bounds.BatchItems(tasks.Light, func(batch int) string { return s.itemPath("sorted", round, batch) }), nil
}

// sortedSample is the checkpoint of a batch's points, which are in one file, region after region.
type sortedSample struct{ Segments []sampleSegment }

type sampleSegment struct {
	Region int
	Offset int64
	checksum.Sum
}

const routedBytes = 28

func appendRouted(to []byte, p plan.Routed) []byte {
	le, cell := binary.LittleEndian, uint32(p.Cell)<<1
	if p.IsOwn {
		cell++
	}
	to = le.AppendUint64(le.AppendUint64(to, math.Float64bits(p.Lon)), math.Float64bits(p.Lat))
	return le.AppendUint32(le.AppendUint32(le.AppendUint32(to, math.Float32bits(p.Rows)), math.Float32bits(p.Bytes)), cell)
}

func routedOf(packed []byte) (p plan.Routed) {
	le := binary.LittleEndian
	p.Lon, p.Lat = math.Float64frombits(le.Uint64(packed)), math.Float64frombits(le.Uint64(packed[8:]))
	p.Rows, p.Bytes = math.Float32frombits(le.Uint32(packed[16:])), math.Float32frombits(le.Uint32(packed[20:]))
	p.Cell, p.IsOwn = int32(le.Uint32(packed[24:])>>1), packed[24]&1 == 1
	return p
}

// SortSample sorts a batch's part of the sample by region, unless that has been done.
func (s *Stage) SortSample(ctx context.Context, round, batch int) error {
	_, err := s.loadSorted(ctx, round, batch)
	return err
}

func (s *Stage) loadSorted(ctx context.Context, round, batch int) (*sortedSample, error) {
	const keptSegments = 2_000_000
	return s.sorted.Get([2]int{round, batch}, keptSegments, func() (*sortedSample, int, error) {
		sorted, err := checkpoint.Get(ctx, s.Store, s.itemPath("sorted", round, batch), func() (*sortedSample, error) { return s.sortSample(ctx, round, batch) })
		if err != nil {
			return nil, 0, err
		}
		return sorted, 1 + len(sorted.Segments), nil
	})
}

func (s *Stage) sortSample(ctx context.Context, round, batch int) (*sortedSample, error) {
	divided, err := s.loadRegions(ctx, round)
	if err != nil {
		return nil, err
	}
	points, err := s.Sample(ctx, batch)
	if err != nil {
		return nil, err
	}
	byRegion := make([][]byte, len(divided.Regions))
	divided.router.Route(points, func(region int, p plan.Routed) { byRegion[region] = appendRouted(byRegion[region], p) })
	sorted := new(sortedSample)
	return sorted, storage.Write(ctx, s.Store, s.itemPath("sorted", round, batch)+".points", storage.CreateOptions{Rebuildable: true}, func(w io.Writer) error {
		buffered, offset := bufio.NewWriterSize(w, 256<<10), int64(0)
		for region, packed := range byRegion {
			if len(packed) > 0 {
				segment := sampleSegment{Region: region, Offset: offset}
				_, _ = segment.Tee(buffered).Write(packed) // Flush reports any error
				sorted.Segments, offset = append(sorted.Segments, segment), offset+int64(len(packed))
			}
		}
		return buffered.Flush()
	})
}

// RegionsToSplit are the items of the step that splits a round's cells.
func (s *Stage) RegionsToSplit(ctx context.Context, round int) (tasks.Items, error) {
	divided, err := s.loadRegions(ctx, round)
	if err != nil {
		return tasks.Items{}, err
	}
	return tasks.Items{
		Count:      len(divided.Regions),
		Bytes:      func(region int) int64 { return 1 + int64(divided.Regions[region].Points)*routedBytes },
		Label:      func(first, last int) string { return "regions " + tasks.Span(fmt.Sprint(first+1), fmt.Sprint(last+1)) },
		Checkpoint: func(region int) string { return s.itemPath("region", round, region) },
	}, nil
}

// SplitRegion splits the cells of a region, unless that has been done.
func (s *Stage) SplitRegion(ctx context.Context, round, region int) (plan.Stored, error) {
	nodes, err := checkpoint.Get(ctx, s.Store, s.itemPath("region", round, region), func() (*plan.Stored, error) {
		divided, err := s.loadRegions(ctx, round)
		if err != nil {
			return nil, err
		}
		refiner, err := s.newRefiner(ctx)
		if err != nil {
			return nil, err
		}
		blobs, count, err := s.pointsOf(ctx, round, region)
		if err != nil {
			return nil, err
		}
		nodes, err := refiner.SplitRegion(&divided.Regions[region], count, func(visit func(plan.Routed)) error { return s.eachPoint(ctx, round, blobs, visit) })
		return &nodes, err
	})
	if err != nil {
		return plan.Stored{}, err
	}
	return *nodes, nil
}

// pointsOf returns where each batch has a region's points, and counts them.
func (s *Stage) pointsOf(ctx context.Context, round, region int) (blobs []checkpoint.Blob, count int, err error) {
	blobs = make([]checkpoint.Blob, s.Bounds.Batches())
	for batch := range blobs {
		sorted, err := s.loadSorted(ctx, round, batch)
		if err != nil {
			return nil, 0, err
		}
		if at, found := slices.BinarySearchFunc(sorted.Segments, region, func(s sampleSegment, wanted int) int { return s.Region - wanted }); found {
			segment := sorted.Segments[at]
			blobs[batch] = checkpoint.Blob{Location: s.itemPath("sorted", round, batch) + ".points", Offset: segment.Offset, Size: segment.Size, CRC: segment.CRC}
			count += int(segment.Size / routedBytes)
		}
	}
	return blobs, count, nil
}

func (s *Stage) eachPoint(ctx context.Context, round int, blobs []checkpoint.Blob, visit func(plan.Routed)) (err error) {
	var packed []byte
	for batch, blob := range blobs {
		if blob.Size == 0 {
			continue
		}
		if packed, err = blob.Read(ctx, s.Store, packed); errors.Is(err, checkpoint.ErrLost) {
			if _, err = s.sortSample(ctx, round, batch); err == nil {
				packed, err = blob.Read(ctx, s.Store, packed)
			}
		}
		if err != nil {
			return err
		}
		for point := range slices.Chunk(packed, routedBytes) {
			visit(routedOf(point))
		}
	}
	return ctx.Err()
}

// joinRegions puts a round's layout together.
func (s *Stage) joinRegions(ctx context.Context, round int) (_ plan.Stored, changed bool, err error) {
	divided, err := s.loadRegions(ctx, round)
	if err != nil || len(divided.Regions) == 0 {
		return plan.Stored{}, false, err
	}
	defer s.regions.Clear()
	stored, changed, err := plan.Graft(divided.stored, divided.Regions, func(region int) (plan.Stored, error) { return s.SplitRegion(ctx, round, region) })
	return stored, changed || divided.IsSplit, err
}
