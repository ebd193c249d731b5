// This program prints the manual's Go verifier's verdict on each request in
// the JSON list on its standard input.
package main

import (
	"encoding/json"
	"log"
	"net/http"
	"os"
)

func main() {
	var requests []struct {
		Secret  string
		Headers map[string]string
		Body    []byte
	}
	if err := json.NewDecoder(os.Stdin).Decode(&requests); err != nil {
		log.Fatal(err)
	}
	var verdicts []bool
	for _, r := range requests {
		header := http.Header{}
		for name, value := range r.Headers {
			header.Set(name, value)
		}
		verdicts = append(verdicts, verifyWebhook(r.Secret, header, r.Body))
	}
	if err := json.NewEncoder(os.Stdout).Encode(verdicts); err != nil {
		log.Fatal(err)
	}
}
