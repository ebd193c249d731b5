package verify

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"strings"
	"time"
)

// Profile names the wire format that a tenant's webhooks use. For an
// operator's own profile that keeps the format of a built-in one, name the
// built-in one.
type Profile string

// The built-in profiles.
const (
	Standard         Profile = "standard"
	TrainAR          Profile = "trainar"
	LMS              Profile = "lms"
	OpenTrain        Profile = "opentrain"
	OpenTrainPartner Profile = "opentrain-partner"
	H                Profile = "h"
	Svix             Profile = "svix"
)

// format is all that differs between profiles. Each signs the same way, with
// HMAC-SHA256 over the timestamp, a dot and the body.
type format struct {
	key       func(secret string) ([]byte, error)
	signature field
	decode    func(signature string) ([]byte, error)
	timestamp field
	parseTime func(string) (time.Time, error)

	// asymmetric, where set, holds the Ed25519 signatures.
	asymmetric field

	// idHeader, where set, is required and goes before the timestamp in the
	// signed text. deliveryHeader is neither required nor signed.
	idHeader       string
	deliveryHeader string

	// Keys of the body's envelope; empty where the format has no such key.
	idKey, typeKey, timeKey string
	// bare says that the body is the data, with no envelope.
	bare bool
}

var formats = map[Profile]format{
	Standard: {
		key:        decodedKey,
		signature:  field{header: "webhook-signature", separators: " ", prefix: "v1,"},
		decode:     base64.StdEncoding.Strict().DecodeString,
		timestamp:  field{header: "webhook-timestamp"},
		parseTime:  parseUnix,
		asymmetric: field{header: "webhook-signature", separators: " ", prefix: "v1a,"},
		idHeader:   "webhook-id",
		typeKey:    "type",
		timeKey:    "timestamp",
	},
	Svix: {
		key:        decodedKey,
		signature:  field{header: "svix-signature", separators: " ", prefix: "v1,"},
		decode:     base64.StdEncoding.Strict().DecodeString,
		timestamp:  field{header: "svix-timestamp"},
		parseTime:  parseUnix,
		asymmetric: field{header: "svix-signature", separators: " ", prefix: "v1a,"},
		idHeader:   "svix-id",
		bare:       true,
	},
	TrainAR: {
		key:       literalKey,
		signature: field{header: "X-Webhook-Signature", separators: ", "},
		decode:    hex.DecodeString,
		timestamp: field{header: "X-Webhook-Timestamp"},
		parseTime: parseUnix,
		idKey:     "event_id",
		typeKey:   "event",
		timeKey:   "timestamp",
	},
	LMS: {
		key:       literalKey,
		signature: field{header: "webhook-signature", separators: ", "},
		decode:    hex.DecodeString,
		timestamp: field{header: "webhook-timestamp"},
		parseTime: parseRFC3339,
		typeKey:   "event",
	},
	OpenTrain:        openTrainFormat,
	OpenTrainPartner: openTrainFormat,
	H: {
		key:       literalKey,
		signature: field{header: "X-H-Webhook-Signature", separators: ", ", prefix: "sha256="},
		decode:    hex.DecodeString,
		timestamp: field{header: "X-H-Webhook-Timestamp"},
		parseTime: parseUnix,
		idKey:     "id",
		typeKey:   "type",
		timeKey:   "created_at",
	},
}

// The two OpenTrain profiles differ on the wire only in their User-Agent,
// which proves nothing and so is not checked.
var openTrainFormat = format{
	key:            literalKey,
	signature:      field{header: "X-OpenTrain-Signature", separators: ", ", prefix: "v1="},
	decode:         hex.DecodeString,
	timestamp:      field{header: "X-OpenTrain-Signature", separators: ", ", prefix: "t="},
	parseTime:      parseUnix,
	deliveryHeader: "X-OpenTrain-Delivery",
	idKey:          "id",
	typeKey:        "type",
	timeKey:        "createdAt",
}

func literalKey(secret string) ([]byte, error) {
	return []byte(secret), nil
}

func decodedKey(secret string) ([]byte, error) {
	key, err := decodeKey(strings.TrimPrefix(secret, "whsec_"))
	if err != nil {
		return nil, errors.New("is not whsec_ followed by base64; check that it belongs to this profile")
	}
	return key, nil
}

// decodeKey needs no padding, as Hookline needs none in a secret that it takes over from another sender.
func decodeKey(text string) ([]byte, error) {
	return base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "=\r\n"))
}
