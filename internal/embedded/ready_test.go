package embedded

import (
	"context"
	"math"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// slowFrontend refuses its first calls, as a real one does too seldom to test.
type slowFrontend struct {
	workflowservice.UnimplementedWorkflowServiceServer
	refusals atomic.Int64
}

func (f *slowFrontend) GetSystemInfo(context.Context, *workflowservice.GetSystemInfoRequest) (*workflowservice.GetSystemInfoResponse, error) {
	if f.refusals.Add(-1) >= 0 {
		return nil, status.Error(codes.Unavailable, "not healthy yet")
	}
	return &workflowservice.GetSystemInfoResponse{}, nil
}

func TestAFrontendThatListensBeforeItServesIsAwaited(t *testing.T) {
	listener, err := net.Listen("tcp", Loopback+":0")
	require.NoError(t, err)
	server, frontend := grpc.NewServer(), new(slowFrontend)
	workflowservice.RegisterWorkflowServiceServer(server, frontend)
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()

	frontend.refusals.Store(3)
	require.NoError(t, awaitReady(listener.Addr().String(), time.Minute))
	require.EqualValues(t, -1, frontend.refusals.Load())

	frontend.refusals.Store(math.MaxInt64)
	require.Error(t, awaitReady(listener.Addr().String(), 50*time.Millisecond))
}
