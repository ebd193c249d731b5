package worker

import (
	"errors"
	"fmt"

	"go.temporal.io/api/serviceerror"
	"google.golang.org/grpc/codes"

	"github.com/hookline/hookline/internal/domain"
)

func isNotFound(err error) bool {
	_, ok := errors.AsType[*serviceerror.NotFound](err)
	return ok
}

var errTemporalDown = domain.Errorf(domain.Unavailable, "Temporal is not available")

// fromTemporal marks an error as one that can pass, unless Temporal has refused what this very call asked for.
func fromTemporal(err error) error {
	if err == nil {
		return nil
	}
	switch serviceerror.ToStatus(err).Code() {
	case codes.InvalidArgument, codes.DataLoss, codes.OutOfRange:
		return err
	}
	return fmt.Errorf("%w: %w", errTemporalDown, err)
}
