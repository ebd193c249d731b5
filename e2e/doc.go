// Package e2e and the folders below it test the built binary from outside, over HTTP and Temporal's API.
package e2e
