package hdfs

import (
	"context"
	"errors"
	"io"
	"os"
	"reflect"

	hadoop "github.com/colinmarc/hdfs/v2"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Open implements storage.Store. It refuses a file that is open for writing.
func (s *Store) Open(ctx context.Context, location string) (storage.File, error) {
	var reader *hadoop.FileReader
	err := s.do(ctx, location, func(c *connection, path string) (err error) {
		reader, err = c.Open(path)
		if err != nil {
			return err
		}
		// Reading nothing fetches the file's blocks, which the first real read would have to do.
		_, err = reader.Read(nil)
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := refuseErasureCoding(location, reader.Stat()); err != nil {
		return nil, err
	}
	if isUnderConstruction(reader) {
		return nil, fault.Permanentf("%s is still open for writing, so its length is not known; wait until it is closed, "+
			"or if its writer has died, close it with Hadoop's `hdfs debug recoverLease`", location)
	}
	return file{reader: reader, StreamFile: &storage.StreamFile{
		Length: reader.Stat().Size(),
		OpenRange: func(start, _ int64) (io.ReadCloser, error) {
			_, err := reader.Seek(start, io.SeekStart)
			return io.NopCloser(reader), err
		},
	}}, nil
}

// isUnderConstruction reports what the namenode said along with the file's
// blocks. The client keeps that to itself, and its only other way to ask,
// RecoverLease, would take the file from its writer.
func isUnderConstruction(reader *hadoop.FileReader) bool {
	return reflect.ValueOf(reader).Elem().FieldByName("underConstruction").Bool()
}

// The client would read an erasure-coded block group as if it were one block.
func refuseErasureCoding(location string, stat os.FileInfo) error {
	if stat.Sys().(*hadoop.FileStatus).GetEcPolicy() != nil {
		return fault.Permanentf("%s is erasure-coded, which Skyshard cannot read or write; "+
			"use a replicated directory (hdfs ec -setPolicy -replicate, then hdfs dfs -cp)", location)
	}
	return nil
}

type file struct {
	*storage.StreamFile
	reader *hadoop.FileReader
}

func (f file) Close() error { return f.reader.Close() }
