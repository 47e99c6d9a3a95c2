package service

import (
	"context"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// heartbeatInterval is short because progress and cancellation both travel on heartbeats.
const heartbeatInterval = time.Second

// forgiveHeartbeats keeps a hiccup in the service from costing an activity its
// work. The SDK cancels an activity whose heartbeat has no answer within one
// interval; it is for the heartbeat timeout to decide that. If that has passed,
// the next heartbeat that gets through says so.
func forgiveHeartbeats(ctx context.Context, method string, request, reply any, connection *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	if method != workflowservice.WorkflowService_RecordActivityTaskHeartbeat_FullMethodName {
		return invoke(ctx, method, request, reply, connection, options...)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*heartbeatInterval)
	defer cancel()
	err := invoke(ctx, method, request, reply, connection, options...)
	if code := status.Code(err); code == codes.DeadlineExceeded || code == codes.Unavailable || code == codes.ResourceExhausted {
		return nil
	}
	return err
}
