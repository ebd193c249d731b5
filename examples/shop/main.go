// Shop is the app that docs/guide.md builds: a tiny product that sends its customer webhooks through Hookline.
package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"flag"
	"html/template"
	"log"
	"net/http"
	"os"
	"time"
)

// customer stands for whoever is signed in. A real app takes it from its own session, and never from the request.
const customer = "acme"

type shop struct{ hookline hookline }

func main() {
	listen := flag.String("listen", "localhost:3000", "address of the shop")
	flag.Parse()
	s := shop{hookline{url: cmp.Or(os.Getenv("HOOKLINE_URL"), "http://127.0.0.1:8080"), key: os.Getenv("HOOKLINE_KEY")}}
	if err := s.setUp(context.Background()); err != nil {
		log.Fatalf("cannot set up Hookline; check HOOKLINE_URL and HOOKLINE_KEY: %v", err)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.showWebhooks)
	mux.HandleFunc("POST /orders", s.payOrder)
	server := &http.Server{Addr: *listen, Handler: http.NewCrossOriginProtection().Handler(mux), ReadTimeout: 10 * time.Second}
	log.Printf("The shop is at http://%s", *listen)
	log.Fatal(server.ListenAndServe())
}

// order is the data of an event.
type order struct {
	ID    string `json:"orderId"`
	Cents int    `json:"cents"`
}

// setUp is safe to repeat. A real app describes its events at each release, and makes a tenant at each sign-up.
func (s shop) setUp(ctx context.Context) error {
	paid := eventType{Description: "An order was paid in full.", Group: "Orders", Example: order{ID: "ord_1042", Cents: 4200}}
	if err := s.hookline.call(ctx, http.MethodPut, "/event-types/order.paid", paid, nil); err != nil {
		return err
	}
	return s.hookline.call(ctx, http.MethodPut, tenantPath(customer), tenant{Name: "Acme"}, nil)
}

// payOrder publishes under the order's ID, so that sending the request again cannot send a second webhook.
func (s shop) payOrder(w http.ResponseWriter, r *http.Request) {
	paid := order{ID: "ord_" + rand.Text()[:8], Cents: 4200}
	err := s.hookline.call(r.Context(), http.MethodPost, tenantPath(customer)+"/events", event{Type: "order.paid", Data: paid, IdempotencyKey: "paid-" + paid.ID}, nil)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

// showWebhooks asks for a fresh link each time. The key stays on the server, and the link opens only this customer's pages.
func (s shop) showWebhooks(w http.ResponseWriter, r *http.Request) {
	var made link
	if err := s.hookline.call(r.Context(), http.MethodPost, tenantPath(customer)+"/dashboard-links", linkRequest{Embed: true, Theme: "light"}, &made); err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	if err := page.Execute(w, made); err != nil {
		log.Print(err)
	}
}

var page = template.Must(template.New("").Parse(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Shop</title>
<style>
  body { display: grid; grid-template-rows: auto 1fr; height: 100vh; margin: 0; font: 16px system-ui; }
  form { display: flex; align-items: center; justify-content: space-between; padding: 0 24px; background: #134e4a; color: #fff; }
  iframe { width: 100%; height: 100%; border: 0; }
</style>
<form method="post" action="/orders"><h1>Shop settings</h1><button id="pay">Pay an order</button></form>
<iframe name="webhooks" title="Webhooks" src="{{.URL}}" allow="clipboard-write"></iframe>
</html>`))
