package s3

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"

	"github.com/aws/smithy-go"

	"skyshard/internal/fault"
)

// statusOf is the HTTP status of a failed request, or 0 if it had no answer.
func statusOf(err error) int {
	var response interface{ HTTPStatusCode() int }
	if errors.As(err, &response) {
		return response.HTTPStatusCode()
	}
	return 0
}

// codeOf is the service's name for an error, if it gave one.
func codeOf(err error) string {
	if apiErr, ok := errors.AsType[smithy.APIError](err); ok {
		return apiErr.ErrorCode()
	}
	return ""
}

// isRefusal reports whether a request might succeed for another identity. A
// session token that is stale or foreign gets 400, and a HEAD tells no more than that.
func isRefusal(err error) bool {
	_, unsigned := errors.AsType[*credentialsError](err)
	status := statusOf(err)
	return unsigned || status == http.StatusForbidden || status == http.StatusUnauthorized || status == http.StatusBadRequest
}

// isDenied reports whether a translated error is the store's refusal, or a lack of credentials.
func isDenied(err error) bool {
	return errors.Is(err, fs.ErrPermission) || statusOf(err) == http.StatusBadRequest
}

// translate gives the error of a request the meaning that storage.Store promises.
func (s *service) translate(err error, bucket string) error {
	if failure, ok := errors.AsType[*credentialsError](err); ok {
		if failure.transient {
			return failure
		}
		return fmt.Errorf("%w: %w", fs.ErrPermission, failure)
	}
	switch status, code := statusOf(err), codeOf(err); {
	case code == "NoSuchBucket":
		return fault.Permanentf("there is no bucket %q", bucket)
	case status == http.StatusNotFound && code != "NoSuchUpload":
		return fs.ErrNotExist
	case status == http.StatusForbidden, status == http.StatusUnauthorized, code == "InvalidToken":
		advice := "check the AWS_* variables"
		// A requester-pays bucket refuses as any other does. Forbidden is all that a HEAD says.
		if !s.requesterPays && (code == "AccessDenied" || code == "Forbidden") {
			advice += "; if the bucket is requester-pays, AWS_REQUEST_PAYER=requester accepts its charges"
		}
		// Only the code is kept of a refusal: its message can quote the access key.
		return fmt.Errorf("%w (%s); %s", fs.ErrPermission, code, advice)
	case status == http.StatusMovedPermanently:
		return fault.Permanentf("the bucket is in another region, which the store does not name; set AWS_REGION")
	}
	return err
}
