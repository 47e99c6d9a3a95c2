package s3

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	awsmiddleware "github.com/aws/aws-sdk-go-v2/aws/middleware"
	"github.com/aws/smithy-go/middleware"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

const defaultIdleTimeout = time.Minute

// idleTimeout is a middleware that ends an attempt once its server has neither
// taken nor sent a byte for so long. A slow transfer may take any time, and so
// may a caller between two reads. The SDK's own timeouts cover neither an upload
// that stalls nor the requests for credentials.
type idleTimeout time.Duration

func (idleTimeout) ID() string { return "IdleTimeout" }

// addTo puts the middleware next to the transport, so that each retry has the whole time.
func (t idleTimeout) addTo(stack *middleware.Stack) error {
	return stack.Deserialize.Add(t, middleware.After)
}

func (t idleTimeout) HandleDeserialize(ctx context.Context, in middleware.DeserializeInput, next middleware.DeserializeHandler) (
	out middleware.DeserializeOutput, metadata middleware.Metadata, err error,
) {
	limit := time.Duration(t)
	if operation := awsmiddleware.GetOperationName(ctx); operation == "CopyObject" || operation == "CompleteMultipartUpload" {
		limit *= 10 // a store may be silent while it moves gigabytes
	}
	dog := startWatchdog(ctx, limit)
	if request, ok := in.Request.(*smithyhttp.Request); ok && request.GetStream() != nil {
		if in.Request, err = request.SetStream(watchedUpload{request.GetStream(), dog}); err != nil {
			dog.stop()
			return out, metadata, err
		}
	}
	out, metadata, err = next.HandleDeserialize(dog.ctx, in)
	if response, ok := out.RawResponse.(*smithyhttp.Response); ok && err == nil {
		dog.timer.Stop()
		response.Body = watchedBody{response.Body, dog}
		return out, metadata, nil
	}
	if dog.hasFired() {
		// The SDK retries this, as it would not a cancellation.
		err = &smithyhttp.RequestSendError{Err: dog.timeout}
	}
	dog.stop()
	return out, metadata, err
}

// watchdog cancels a request's context when its timer runs out.
type watchdog struct {
	ctx     context.Context
	cancel  context.CancelCauseFunc
	timer   *time.Timer
	limit   time.Duration
	timeout error
}

func startWatchdog(ctx context.Context, limit time.Duration) *watchdog {
	dog := &watchdog{limit: limit, timeout: fmt.Errorf("the server was silent for %s", limit)}
	dog.ctx, dog.cancel = context.WithCancelCause(ctx)
	dog.timer = time.AfterFunc(limit, func() { dog.cancel(dog.timeout) })
	return dog
}

func (d *watchdog) hasFired() bool { return errors.Is(context.Cause(d.ctx), d.timeout) }

func (d *watchdog) stop() {
	d.timer.Stop()
	d.cancel(nil)
}

// watchedUpload is a request's body. The transport reads more only once the server has taken the last.
type watchedUpload struct {
	io.Reader
	dog *watchdog
}

func (u watchedUpload) Read(into []byte) (int, error) {
	u.dog.timer.Reset(u.dog.limit)
	return u.Reader.Read(into)
}

// watchedBody is a response's body. The timer runs only during a read.
type watchedBody struct {
	io.ReadCloser
	dog *watchdog
}

func (b watchedBody) Read(into []byte) (int, error) {
	b.dog.timer.Reset(b.dog.limit)
	n, err := b.ReadCloser.Read(into)
	b.dog.timer.Stop()
	if err != nil && b.dog.hasFired() {
		err = b.dog.timeout
	}
	return n, err
}

func (b watchedBody) Close() error {
	defer b.dog.stop()
	return b.ReadCloser.Close()
}
