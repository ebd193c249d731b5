package verify_test

import (
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/hookline/hookline/verify"
)

// A recorded request. Examples that accept it set the clock back to its time.
const (
	exampleSecret = "whsec_YW4gZXhhbXBsZSBrZXksIG5ldmVyIGEgcmVhbCBvbmU="
	exampleBody   = `{"type":"invoice.paid","timestamp":"2026-03-02T09:15:00.000Z","data":{"invoiceId":"in_7"}}`
)

var exampleHeader = http.Header{
	"Webhook-Id":        {"evt_1"},
	"Webhook-Timestamp": {"1772442900"},
	"Webhook-Signature": {"v1,CqH1bZJBJbwl5hnPdV/h7yMAj2qiuF5ubUU9wPGRgv4="},
}

func exampleClock() time.Time { return time.Unix(1772442900, 0) }

func ExampleVerifier_Verify() {
	v, err := verify.New("standard", []string{exampleSecret}, verify.WithClock(exampleClock))
	if err != nil {
		log.Fatal(err)
	}
	event, err := v.Verify(exampleHeader, []byte(exampleBody))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(event.ID, event.Type, string(event.Data))
	// Output: evt_1 invoice.paid {"invoiceId":"in_7"}
}

func ExampleVerifier_Middleware() {
	v, err := verify.New(verify.Standard, []string{exampleSecret}, verify.WithClock(exampleClock))
	if err != nil {
		log.Fatal(err)
	}
	handler := v.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		event, _ := verify.FromContext(r.Context())
		fmt.Println("received", event.Type)
		w.WriteHeader(http.StatusNoContent)
	}))

	request := httptest.NewRequest(http.MethodPost, "/webhooks", strings.NewReader(exampleBody))
	request.Header = exampleHeader
	reply := httptest.NewRecorder()
	handler.ServeHTTP(reply, request)
	fmt.Println(reply.Code)
	// Output:
	// received invoice.paid
	// 204
}

func ExampleError() {
	v, err := verify.New(verify.Standard, []string{exampleSecret})
	if err != nil {
		log.Fatal(err)
	}
	_, err = v.Verify(exampleHeader, []byte(`{"type":"invoice.refunded"}`))

	fmt.Println(errors.Is(err, verify.ErrSignature))
	if refusal, ok := errors.AsType[*verify.Error](err); ok {
		fmt.Println(refusal.Header)
	}
	// Output:
	// true
	// webhook-signature
}
