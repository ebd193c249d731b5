package delivery

import (
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// DiscardEndpoint removes an endpoint at once, and its deliveries in the background. Its tenant must be locked.
func DiscardEndpoint(tx *store.Tx, e domain.Endpoint) error {
	if e.MayHaveHealthWorkflow() {
		tx.WakeEndpoint(store.WakeHealth, &e)
	}
	if err := tx.DeleteEndpoint(e); err != nil {
		return err
	}
	return tx.AddJobs(new(domain.NewJob(domain.JobPurgeEndpoint, e.TenantUID, e.ID)))
}

// DiscardEvents removes a deleted tenant's events in the background.
func DiscardEvents(tx *store.Tx, tenantUID string) error {
	return tx.AddJobs(new(domain.NewJob(domain.JobPurgeTenant, tenantUID, "")))
}

func purgeSomeEvents(tx *store.Tx, job *domain.Job) (done bool, err error) {
	if done, err = tx.DeleteEvents(job.TenantUID); !done {
		return false, err
	}
	return true, tx.RequestScrub()
}

func purgeSomeDeliveries(tx *store.Tx, job *domain.Job) (done bool, err error) {
	deliveries, err := tx.DeliveriesOf(job.EndpointID, store.StepRows)
	if err != nil {
		return false, err
	}
	budget := store.Budget(store.StepRows)
	for _, d := range budget.Take(deliveries) {
		if d.Status == domain.Pending && d.MayHaveWorkflow() {
			if err := tx.AddSignal(d.TenantUID, d.ID); err != nil {
				return false, err
			}
		}
		if err := tx.DeleteDelivery(d); err != nil {
			return false, err
		}
	}
	return !budget.Spent(), nil
}
