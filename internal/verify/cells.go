package verify

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

type cellState struct {
	// area is nil if the files have no place on the sky.
	area output.Area
	// near lists the cells whose margins may hold this cell's rows.
	near []int
	// due is the rows that other cells own within this cell's margin, and held those that it has.
	due, held rowSet
	// damaged means that one of the cell's files is bad, and doubtful that a neighbour's is.
	damaged, doubtful bool
}

func (v *verifier) mapCells() {
	v.cells = make([]cellState, len(v.Cells))
	areas := v.Format.Areas(v.Manifest, v.Margin())
	reaches, southFirst := make([]sky.Box, len(areas)), make([]int, len(areas))
	for i, area := range areas {
		v.cells[i].area, reaches[i], southFirst[i] = area, area.Bounds(), i
	}
	// Only cells that share some latitude are compared.
	slices.SortFunc(southFirst, func(i, j int) int { return cmp.Or(cmp.Compare(reaches[i].LatMin, reaches[j].LatMin), i-j) })
	for at, i := range southFirst {
		for _, j := range southFirst[at+1:] {
			if reaches[j].LatMin > reaches[i].LatMax {
				break
			}
			if reaches[i].Overlaps(v.Cells[j].Bounds) {
				v.cells[j].near = append(v.cells[j].near, i)
			}
			if !reaches[j].Overlaps(v.Cells[i].Bounds) {
				continue
			}
			v.cells[i].near = append(v.cells[i].near, j)
			if areas[i].Overlaps(&v.Cells[j]) {
				v.complain(v.FileName(), "cells %s and %s overlap", v.Cells[min(i, j)].Name, v.Cells[max(i, j)].Name)
			}
		}
	}
}

// fileCheck follows the rows of one file.
type fileCheck struct {
	*verifier
	cell        *cellState
	file        manifest.File
	own, margin rowSet
	due         []rowSet
	formatCheck output.RowCheck
	neighbours  *neighbours
}

func (v *verifier) checkCellFile(ctx context.Context, index int, file manifest.File) {
	cell := &v.cells[index]
	check := fileCheck{verifier: v, cell: cell, file: file, due: make([]rowSet, len(cell.near)), formatCheck: v.Format.NewRowCheck()}
	check.neighbours = v.neighboursOf(index, file.Rows)
	_, intact := v.checkBytes(ctx, file)
	if intact {
		err := v.Scan(ctx, file, check.row)
		if found := check.own.rows + check.margin.rows; err == nil && found != file.Rows+file.MarginRows {
			err = fmt.Errorf("has %d rows, but the manifest says %d", found, file.Rows+file.MarginRows)
		}
		if err != nil {
			intact = false
			v.complain(file.Path, "%v", err)
		}
	}
	if v.Flags.Overload != spec.Keep && v.MaxBytes > 0 && file.Bytes > v.MaxBytes {
		v.complain(file.Path, "has %d bytes, over the cap of %d", file.Bytes, v.MaxBytes)
	}
	if rows := file.Rows + file.MarginRows; v.Flags.Overload != spec.Keep && v.MaxRows > 0 && rows > v.MaxRows {
		v.complain(file.Path, "has %d rows, over the cap of %d", rows, v.MaxRows)
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.own.merge(check.own)
	cell.held.merge(check.margin)
	cell.damaged = cell.damaged || !intact
	for i, other := range cell.near {
		v.cells[other].due.merge(check.due[i])
		v.cells[other].doubtful = v.cells[other].doubtful || !intact
	}
}

func (c *fileCheck) row(fields column.Fields, digest checksum.Digest) error {
	index := c.own.rows + c.margin.rows
	isOwn := index < c.file.Rows
	if isOwn {
		c.own.add(digest)
	} else {
		c.margin.add(digest)
	}
	if c.cell.area == nil {
		return nil
	}
	icrs, err := c.Table.Position.Read(fields)
	if err != nil {
		return fmt.Errorf("row %d: %w", index+1, err)
	}
	p := c.Frame.FromICRS(icrs)
	switch owned := c.cell.area.Owns(p); {
	case isOwn && !owned:
		return fmt.Errorf("row %d, at (%v, %v), lies outside its cell", index+1, p.Lon, p.Lat)
	case !isOwn && (owned || c.Margin().IsZero() || !c.cell.area.Reaches(p)):
		return fmt.Errorf("row %d, at (%v, %v), is not in its cell's margin", index+1, p.Lon, p.Lat)
	}
	if err := c.formatCheck(fields, p); err != nil {
		return fmt.Errorf("row %d %w", index+1, err)
	}
	if !isOwn || c.Margin().IsZero() {
		return nil
	}
	for _, i := range c.neighbours.around(p) {
		if c.cells[c.cell.near[i]].area.Reaches(p) {
			c.due[i].add(digest)
		}
	}
	return nil
}

func (v *verifier) checkMargins() {
	for i, cell := range v.cells {
		if cell.damaged || cell.doubtful || cell.due == cell.held {
			continue
		}
		path := v.FileName()
		if files := v.Cells[i].Files; len(files) > 0 {
			path = files[len(files)-1].Path
		}
		v.complain(path, "the margin of cell %s has %d rows, which are not the %d that other cells own within it", v.Cells[i].Name, cell.held.rows, cell.due.rows)
	}
}
