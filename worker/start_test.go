package worker

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestOnlyATenantWithManyRequestsGetsLongWorkflowTasks(t *testing.T) {
	assert.Equal(t, 10*time.Second, taskTimeout(time.Minute, 63))
	assert.Equal(t, 90*time.Second, taskTimeout(time.Minute, 64))
	assert.Equal(t, 10*time.Second, taskTimeout(time.Second, 64))
	assert.Equal(t, 2*time.Minute, taskTimeout(2*time.Minute, 64))
}
