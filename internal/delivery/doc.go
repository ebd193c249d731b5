// Package delivery owns a delivery's life, from the publishing of its event to its end.
//
// To follow an event, read publish.go, grant.go, workflows/delivery.go, attempt.go and send.go in that order.
//
// # States
//
// A pending delivery is in one of five stages. Queued, Parked and CatchingUp make up its endpoint's queue, where a pause or a hold keeps them.
//
//	State      Meaning                      What happens                                Next state
//	---------  ---------------------------  ------------------------------------------  ----------
//	Queued     It waits for a slot, and     It is granted a slot and a workflow         Started
//	           has no running workflow.     It is granted a slot for a direct attempt   Direct
//
//	Direct     A worker is making its       The attempt succeeds                        Succeeded
//	           first attempt, with no       It fails, or the request cannot leave       Started, or Failed
//	           workflow.                    The worker is lost                          Queued
//
//	Started    Its workflow is making an    An attempt succeeds                         Succeeded
//	           attempt, or is waiting out   An attempt fails, and a delay is left       Started
//	           a backoff.                   The last attempt fails                      Failed
//	                                        An attempt is due and finds no slot         Parked
//	                                        An outage ends                              CatchingUp
//	                                        The workflow is lost                        Queued
//
//	Parked     Its workflow waits for a     It is granted a slot                        Started
//	           signal.
//
//	CatchingUp Its workflow waits out a     It is granted a slot for an extra attempt   Started
//	           backoff, or for a signal.    Its backoff ends                            Started, or Parked
//
//	pending    Any of those five.           It expires, its workflow is terminated,     Failed
//	                                        its endpoint is disabled, its event is
//	                                        erased, or its transformation fails
//
//	Failed                                  A request that was in flight succeeds       Succeeded
//
//	any        Unless its event is erased.  It is redelivered                           Queued
//	                                        Its workflow is reset                       Started
//
// Every change of a delivery is a function in transitions.go, attempt_transitions.go or outage.go, which do no I/O.
//
// # Turns
//
// The endpoint is the unit of work. A turn is one transaction that locks an endpoint, applies
// every transition that is waiting for it, and grants the slots that are then free.
package delivery
