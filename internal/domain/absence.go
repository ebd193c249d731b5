package domain

// Absence says why an endpoint has no delivery of an event.
type Absence string

// The reasons for no delivery.
const (
	AddedLater    Absence = "ADDED_LATER"
	NotSubscribed Absence = "NOT_SUBSCRIBED"
	OtherChannel  Absence = "OTHER_CHANNEL"
	Filtered      Absence = "FILTERED"
	FilterGaveUp  Absence = "FILTER_GAVE_UP"
	ChangedSince  Absence = "CHANGED_SINCE"
	BeingQueued   Absence = "BEING_QUEUED"
)

// Explain puts the reason in a sentence.
func (a Absence) Explain() string {
	return map[Absence]string{
		AddedLater:    "The endpoint was added after the event.",
		NotSubscribed: "The endpoint does not subscribe to this type.",
		OtherChannel:  "The event is in none of the endpoint's channels.",
		Filtered:      "The endpoint's filter did not let the event through.",
		FilterGaveUp:  "The endpoint's filter ran over its budget on this event.",
		ChangedSince:  "The endpoint did not want the event when it was published. Its event types, channels or filter have changed since.",
		BeingQueued:   "The delivery is being queued.",
	}[a]
}
