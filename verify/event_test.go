package verify_test

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/verify"
)

func TestEventFields(t *testing.T) {
	const data = `{"z":9007199254740993,"a":1.10,"s":"Zo\u00eb <&>"}`
	const when = `"2026-03-01T08:00:00.250Z"`
	const openTrain = `{"id":"42","type":"a.b","apiVersion":"v1","createdAt":` + when + `,"resourceId":null,"jobId":null`
	happened := time.Date(2026, 3, 1, 8, 0, 0, 250e6, time.UTC)

	rows := map[verify.Profile]struct {
		head string
		want verify.Event
	}{
		verify.Standard:         {`{"type":"a.b","timestamp":` + when, verify.Event{ID: "evt_header", Time: happened}},
		verify.TrainAR:          {`{"event":"a.b","event_id":"evt-1","timestamp":` + when, verify.Event{ID: "evt-1", Time: happened}},
		verify.LMS:              {`{"event":"a.b"`, verify.Event{}},
		verify.OpenTrain:        {openTrain, verify.Event{ID: "42", DeliveryID: "dlv_1", Time: happened}},
		verify.OpenTrainPartner: {openTrain, verify.Event{ID: "42", DeliveryID: "dlv_1", Time: happened}},
		verify.H:                {`{"type":"a.b","id":"evt_1","created_at":` + when, verify.Event{ID: "evt_1", Time: happened}},
	}
	eachWire(t, func(t *testing.T, w wire) {
		body := rows[w.profile].head + `,"data":` + data + `}`
		want := rows[w.profile].want
		want.Type, want.SentAt, want.Data, want.Body = "a.b", sentAt, json.RawMessage(data), []byte(body)

		event, err := w.verifier(t).Verify(w.sign(t, body, secret), []byte(body))
		require.NoError(t, err)
		require.Equal(t, want, event)
	})
}

func TestSignedBodyNeedsNoEnvelope(t *testing.T) {
	for _, body := range []string{"", "not JSON", "null", "[1]", `{"":"x"}`, `{"id":7,"type":{},"createdAt":"soon"}`} {
		event, err := lmsWire.verifier(t).Verify(lmsWire.sign(t, body, secret), []byte(body))
		require.NoError(t, err)
		require.Equal(t, verify.Event{SentAt: sentAt, Body: []byte(body)}, event)

		// The unsigned headers must not stand in for the ID or the type.
		event, err = openTrainWire.verifier(t).Verify(openTrainWire.sign(t, body, secret), []byte(body))
		require.NoError(t, err)
		require.Equal(t, verify.Event{DeliveryID: "dlv_1", SentAt: sentAt, Body: []byte(body)}, event)
	}
}
