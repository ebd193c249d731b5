// Package certs reads certificates and private keys as people save and paste them.
package certs

import (
	"bytes"
	"encoding/asn1"
	"encoding/base64"
	"encoding/pem"
	"regexp"
	"strings"
	"unicode"
)

var pemBlock = regexp.MustCompile(`-----BEGIN ([A-Z0-9 ]+)-----((?:[^-]|-[^-])*)`)

// Blocks reads PEM, however its parts were saved and joined, or DER, which it takes for derType. A block that is not base64 has no bytes.
func Blocks(raw []byte, derType string) (blocks []pem.Block) {
	// PEM is ASCII, so without the other bytes it is free of UTF-16 and of byte-order marks, in any mixture.
	text := bytes.Map(func(r rune) rune {
		if r == 0 || r > unicode.MaxASCII {
			return -1
		}
		return r
	}, raw)
	// Text that was copied out of JSON has its line ends spelled out.
	text = []byte(strings.NewReplacer(`\n`, "", `\r`, "").Replace(string(text)))
	for _, m := range pemBlock.FindAllSubmatch(text, -1) {
		der, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(string(m[2])), ""))
		if err != nil {
			der = nil
		}
		blocks = append(blocks, pem.Block{Type: string(m[1]), Bytes: der})
	}
	if len(blocks) == 0 {
		return derBlocks(raw, derType)
	}
	return blocks
}

// derBlocks returns the values that raw begins with, if any.
func derBlocks(raw []byte, blockType string) (blocks []pem.Block) {
	for {
		var value asn1.RawValue
		rest, err := asn1.Unmarshal(raw, &value)
		if err != nil || value.Tag != asn1.TagSequence {
			return blocks
		}
		blocks, raw = append(blocks, pem.Block{Type: blockType, Bytes: value.FullBytes}), rest
	}
}
