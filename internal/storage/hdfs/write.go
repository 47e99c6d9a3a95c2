package hdfs

import (
	"context"
	"time"

	hadoop "github.com/colinmarc/hdfs/v2"

	"skyshard/internal/storage"
)

// Create implements storage.Store.
func (s *Store) Create(ctx context.Context, location string, options storage.CreateOptions) (storage.Writer, error) {
	w := &writer{ctx: ctx, location: location, durable: !options.Rebuildable}
	err := s.do(ctx, location, func(c *connection, path string) error {
		mode, err := applyUmask(0o666, c.umask)
		if err != nil {
			return err
		}
		const mebibyte = 1 << 20
		blockSize := max(c.defaults.BlockSize, (options.MaxSize+mebibyte-1)/mebibyte*mebibyte)
		w.client, w.temp, w.target = c.Client, storage.TempBeside(path), path
		w.file, err = c.CreateFile(w.temp, c.defaults.Replication, blockSize, mode)
		return err
	})
	if err != nil {
		return nil, err
	}
	return w, nil
}

type writer struct {
	ctx                    context.Context
	client                 *hadoop.Client
	file                   *hadoop.FileWriter
	location, temp, target string
	durable, committed     bool
}

func (w *writer) Write(content []byte) (int, error) {
	// An empty write would allocate a block that no datanode ever reports.
	if err := w.ctx.Err(); err != nil || len(content) == 0 {
		return 0, err
	}
	n, err := w.file.Write(content)
	return n, explain(w.location, err)
}

func (w *writer) Commit() error {
	var err error
	if w.durable {
		err = w.file.Sync()
	}
	if err == nil {
		err = w.close()
	}
	if err == nil {
		err = w.client.Rename(w.temp, w.target)
	}
	w.committed = err == nil
	return explain(w.location, err)
}

// close waits until the datanodes have reported the last block.
func (w *writer) close() error {
	deadline := time.Now().Add(idleTimeout)
	for pause := time.Millisecond; ; pause = min(2*pause, time.Second) {
		if err := w.file.Close(); !hadoop.IsErrReplicating(err) || time.Now().After(deadline) {
			return err
		}
		select {
		case <-w.ctx.Done():
			return w.ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (w *writer) Abort() {
	if !w.committed {
		_ = w.file.Abandon()
		_ = w.client.Remove(w.temp)
	}
}
