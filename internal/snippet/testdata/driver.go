// This program prints the verdict on each request in requests.json, by the verifier that the request names.
package main

import (
	"encoding/json"
	"log"
	"net/http"
	"os"
)

// verifiers is filled by the files that the test writes beside this one.
var verifiers = map[string]func(secret string, header http.Header, body []byte) bool{}

func main() {
	var requests []struct {
		Verifier, Secret, Body string
		Headers                map[string]string
	}
	file, err := os.ReadFile("requests.json")
	if err == nil {
		err = json.Unmarshal(file, &requests)
	}
	if err != nil {
		log.Fatal(err)
	}
	var verdicts []bool
	for _, r := range requests {
		header := http.Header{}
		for name, value := range r.Headers {
			header.Set(name, value)
		}
		verdicts = append(verdicts, verifiers[r.Verifier](r.Secret, header, []byte(r.Body)))
	}
	if err := json.NewEncoder(os.Stdout).Encode(verdicts); err != nil {
		log.Fatal(err)
	}
}
