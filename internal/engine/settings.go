package engine

import (
	"time"

	"go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/temporal"
)

// unlimited lifts a rate limit. The dispatcher already paces the work, and a refusal would only be retried.
const unlimited = 1_000_000

func tunedStorage(shards int32, retention time.Duration) storage {
	return storage{shards: shards, settings: tuned(retention), options: []temporal.ServerOption{temporal.WithPersistenceFactoryProvider(withNewRunCache)}}
}

// tuned suits a server whose one user starts many short workflows.
func tuned(retention time.Duration) dynamicconfig.StaticClient {
	return dynamicconfig.StaticClient{
		dynamicconfig.EnableEagerWorkflowStart.Key(): true,
		// We keep no payload outside Temporal, and looking for them took 3% of the CPU.
		dynamicconfig.ExternalPayloadsEnabled.Key(): false,
		// A redelivery may follow the first run at once.
		dynamicconfig.WorkflowIdReuseMinimalInterval.Key(): time.Duration(0),
		// The default lets a short backoff fire up to a second late.
		dynamicconfig.TimerProcessorMaxTimeShift.Key():          100 * time.Millisecond,
		dynamicconfig.MatchingNumTaskqueueReadPartitions.Key():  1,
		dynamicconfig.MatchingNumTaskqueueWritePartitions.Key(): 1,
		// Tenants take turns in the task queue, so that one tenant's retries do not wait behind another's.
		dynamicconfig.MatchingEnableFairness.Key(): true,

		dynamicconfig.FrontendRPS.Key():                                  unlimited,
		dynamicconfig.FrontendMaxNamespaceRPSPerInstance.Key():           unlimited,
		dynamicconfig.FrontendMaxNamespaceVisibilityRPSPerInstance.Key(): 1000,
		dynamicconfig.FrontendPersistenceMaxQPS.Key():                    unlimited,
		dynamicconfig.HistoryRPS.Key():                                   unlimited,
		dynamicconfig.HistoryPersistenceMaxQPS.Key():                     unlimited,
		dynamicconfig.MatchingRPS.Key():                                  unlimited,
		dynamicconfig.MatchingPersistenceMaxQPS.Key():                    unlimited,

		// These only feed metrics, which the server has none of here.
		dynamicconfig.PersistenceHealthSignalMetricsEnabled.Key():     false,
		dynamicconfig.PersistenceHealthSignalAggregationEnabled.Key(): false,
		dynamicconfig.HistoryHealthSignalMetricsEnabled.Key():         false,

		// The defaults keep 128,000 finished workflows in memory.
		dynamicconfig.HistoryCacheHostLevelMaxSize.Key(): 2048,
		// 512 goroutines a queue would only fight over the database, and crowd out new workflows.
		dynamicconfig.TransferProcessorSchedulerWorkerCount.Key():    16,
		dynamicconfig.VisibilityProcessorSchedulerWorkerCount.Key():  16,
		dynamicconfig.MemoryTimerProcessorSchedulerWorkerCount.Key(): 4,
		dynamicconfig.ArchivalProcessorSchedulerWorkerCount.Key():    1,
		// There is no second cluster to replicate to, and the defaults keep 640 goroutines waiting for one.
		dynamicconfig.ReplicationProcessorSchedulerWorkerCount.Key():            1,
		dynamicconfig.ReplicationLowPriorityProcessorSchedulerWorkerCount.Key(): 1,
		// Deleting an old workflow takes many turns at the database, each behind the new ones. With less of either, it falls behind under full load.
		dynamicconfig.TimerProcessorSchedulerWorkerCount.Key(): 64,
		dynamicconfig.ShardIOConcurrency.Key():                 32,
		// Each read of the queue then covers more workflows. Lists lag by a fifth of a second.
		dynamicconfig.VisibilityProcessorMaxPollRPS.Key(): 5,
		// Finished tasks leave the database at each acknowledgement.
		dynamicconfig.TransferProcessorUpdateAckInterval.Key():   5 * time.Second,
		dynamicconfig.TimerProcessorUpdateAckInterval.Key():      5 * time.Second,
		dynamicconfig.VisibilityProcessorUpdateAckInterval.Key(): 5 * time.Second,

		dynamicconfig.NamespaceMinRetentionLocal.Key():   time.Second,
		dynamicconfig.RetentionTimerJitterDuration.Key(): min(retention/10, 30*time.Minute),
	}
}
