// Package hdfs is storage on the Hadoop Distributed File System.
package hdfs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"

	hadoop "github.com/colinmarc/hdfs/v2"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Store implements storage.Store for hdfs:// locations. Its zero value is ready.
type Store struct {
	mu          sync.Mutex
	connections map[string]*connection
	// fileSystems holds what fileSystemOf gave for each host.
	fileSystems sync.Map
}

// do runs one namenode call for a location.
func (s *Store) do(ctx context.Context, location string, call func(c *connection, path string) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	_, host, path := storage.Split(location)
	c, err := s.connection(host)
	if err != nil {
		return err
	}
	err = call(c, path)
	if err != nil && strings.Contains(err.Error(), "no available namenodes") {
		// A fresh client skips no namenode and reads a renewed Kerberos ticket.
		s.mu.Lock()
		if s.connections[host] == c {
			delete(s.connections, host)
			_ = c.Close()
		}
		s.mu.Unlock()
	}
	return explain(location, err)
}

func (s *Store) connection(host string) (*connection, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.connections[host]; c != nil {
		return c, nil
	}
	c, err := connect(host)
	if err != nil {
		return nil, err
	}
	if s.connections == nil {
		s.connections = map[string]*connection{}
	}
	s.connections[host] = c
	return c, nil
}

// explain puts the whole location into an error and marks what no retry cures.
func explain(location string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = &fs.PathError{Op: pathErr.Op, Path: location, Err: pathErr.Err}
	} else {
		err = fmt.Errorf("%s: %w", location, err)
	}
	var remote hadoop.Error
	if errors.As(err, &remote) {
		cause, _, _ := strings.Cut(remote.Message(), "\n")
		err = fmt.Errorf("%w: %s", err, cause)
		for _, final := range []string{"QuotaExceeded", "ParentNotDirectory", "InvalidPath", "MaxDirectoryItems", "AccessControl"} {
			if strings.Contains(remote.Exception(), final) {
				return fault.Mark(fault.Permanent, err)
			}
		}
	}
	return err
}

func describe(location string, stat os.FileInfo) storage.Info {
	status := stat.Sys().(*hadoop.FileStatus)
	return storage.Info{
		Location: location, IsDir: stat.IsDir(), Size: stat.Size(),
		Version:   strconv.FormatUint(status.GetModificationTime(), 10),
		BlockSize: int64(status.GetBlocksize()),
		// Not the namenode, which has many names. The file's name keeps two clusters' numbers apart.
		Identity: fmt.Sprintf("hdfs:%d:%s", status.GetFileId(), stat.Name()),
	}
}

// Stat implements storage.Store.
func (s *Store) Stat(ctx context.Context, location string) (info storage.Info, err error) {
	err = s.do(ctx, location, func(c *connection, path string) error {
		stat, err := c.Stat(path)
		if err == nil {
			info = describe(location, stat)
		}
		return err
	})
	return info, err
}

// List implements storage.Store.
func (s *Store) List(ctx context.Context, dir string) (infos []storage.Info, err error) {
	err = s.do(ctx, dir, func(c *connection, path string) error {
		stats, err := c.ReadDir(path)
		for _, stat := range stats {
			infos = append(infos, describe(storage.Join(dir, stat.Name()), stat))
		}
		return err
	})
	slices.SortFunc(infos, storage.ByLocation)
	return infos, err
}

// MkdirAll implements storage.Store.
func (s *Store) MkdirAll(ctx context.Context, dir string) error {
	var stat os.FileInfo
	err := s.do(ctx, dir, func(c *connection, path string) error {
		mode, err := applyUmask(0o777, c.umask)
		if err != nil {
			return err
		}
		err = c.MkdirAll(path, mode)
		if err == nil {
			stat, err = c.Stat(path)
		}
		return err
	})
	if errors.Is(err, fs.ErrExist) {
		return fault.Mark(fault.Permanent, err)
	} else if err != nil {
		return err
	}
	return refuseErasureCoding(dir, stat)
}

// Rename implements storage.Store.
func (s *Store) Rename(ctx context.Context, from, to string) error {
	_, _, target := storage.Split(to)
	return s.do(ctx, from, func(c *connection, path string) error { return c.Rename(path, target) })
}

// Remove implements storage.Store.
func (s *Store) Remove(ctx context.Context, location string) error {
	err := s.do(ctx, location, func(c *connection, path string) error { return c.Remove(path) })
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTEMPTY) {
		return nil
	}
	return err
}

// RemoveAll implements storage.Store.
func (s *Store) RemoveAll(ctx context.Context, dir string) error {
	return s.do(ctx, dir, func(c *connection, path string) error { return c.RemoveAll(path) })
}

// SyncDir does nothing: the namenode journals a change before it answers.
func (*Store) SyncDir(context.Context, string) error { return nil }
