package s3_test

import (
	"io/fs"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage/s3"
)

func TestAPublicInputBesideAPrivateOutput(t *testing.T) {
	for code, status := range map[string]int{"InvalidAccessKeyId": http.StatusForbidden, "InvalidToken": http.StatusBadRequest} {
		t.Run(code, func(t *testing.T) {
			var refusals atomic.Int32
			serve(t, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				switch public := strings.HasPrefix(r.URL.Path, "/stars"); {
				case public && isSigned(r):
					refusals.Add(1)
					refuse(w, status, code)
				case !public && !isSigned(r):
					assert.Fail(t, "an unsigned request for the private bucket", r.URL)
				default:
					next.ServeHTTP(w, r)
				}
			})
			store := s3.New(partSize)
			assertReads(t, store, "s3://stars/in")
			require.NoError(t, put(t, store, "s3://cells/out/a.csv", rows))
			assertReads(t, store, "s3://cells/out")
			refusals.Store(0)
			assertReads(t, store, "s3://stars/in")
			assert.Zero(t, refusals.Load(), "what worked is remembered")
		})
	}
}

func TestABucketThatIsHiddenFromStrangersIsNotMissing(t *testing.T) {
	serve(t, func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		if isSigned(r) {
			refuse(w, http.StatusForbidden, "SignatureDoesNotMatch")
		} else {
			refuse(w, http.StatusNotFound, "NoSuchBucket")
		}
	})
	_, err := s3.New(partSize).Open(t.Context(), "s3://stars/in/a.csv")
	require.ErrorIs(t, err, fs.ErrPermission)
}

// Amazon answers so to a user who may list only some prefixes.
func TestAMissingKeyThatIsRefusedIsMissing(t *testing.T) {
	serve(t, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if isSigned(r) && (r.URL.Path == "/stars/in/a.csv" || strings.HasPrefix(r.FormValue("prefix"), "in/")) {
			next.ServeHTTP(w, r)
		} else {
			refuse(w, http.StatusForbidden, "AccessDenied")
		}
	})
	store := s3.New(partSize)
	assertReads(t, store, "s3://stars/in/*.csv")
	_, err := store.Open(t.Context(), "s3://stars/in/a")
	require.ErrorIs(t, err, fs.ErrNotExist)
}

func TestEachBucketHasItsOwnRegion(t *testing.T) {
	regions := map[string]string{"stars": "eu-west-1", "cells": "ap-south-1"}
	for name, answer := range map[string]struct {
		status         int
		onlyHeadBucket bool
	}{
		"a redirect":                     {status: http.StatusMovedPermanently},
		"a refused signature":            {status: http.StatusBadRequest},
		"only HeadBucket has the header": {status: http.StatusBadRequest, onlyHeadBucket: true},
	} {
		t.Run(name, func(t *testing.T) {
			var misdirected atomic.Int32
			serve(t, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				bucket, key, _ := strings.Cut(r.URL.Path[1:], "/")
				if strings.Contains(r.Header.Get("Authorization"), "/"+regions[bucket]+"/s3/") {
					next.ServeHTTP(w, r)
					return
				}
				if !answer.onlyHeadBucket || r.Method == http.MethodHead && key == "" {
					w.Header().Set("X-Amz-Bucket-Region", regions[bucket])
				}
				if isSigned(r) {
					misdirected.Add(1)
				}
				refuse(w, answer.status, "WrongRegion")
			})
			store := s3.New(partSize)
			assertReads(t, store, "s3://stars/in")
			require.NoError(t, put(t, store, "s3://cells/out/a.csv", rows))
			assertReads(t, store, "s3://cells/out")
			assertReads(t, store, "s3://stars/in")
			assert.EqualValues(t, len(regions), misdirected.Load())
		})
	}
	t.Run("a redirect to nowhere", func(t *testing.T) {
		serve(t, func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			refuse(w, http.StatusMovedPermanently, "PermanentRedirect")
		})
		_, err := s3.New(partSize).Stat(t.Context(), "s3://stars/in")
		require.ErrorContains(t, err, "set AWS_REGION")
		assert.Equal(t, fault.Permanent, fault.KindOf(err))
	})
}
