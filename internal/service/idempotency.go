package service

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

// receiptLife is how long an idempotency key is remembered.
const receiptLife = domain.Day

// IdempotencyHeader names the key in errors.
const IdempotencyHeader = "Idempotency-Key"

// Idempotency identifies a request that its caller may send again. Events do without it: each is stored with its key.
type Idempotency struct {
	Key, Path string
	// Fingerprint stands for the request's content.
	Fingerprint string
	// Replayed is set if the result is that of an earlier request.
	Replayed bool
}

// receipt is the stored result of a request.
type receipt struct {
	Fingerprint string          `json:"fingerprint"`
	Result      json.RawMessage `json:"result"`
}

// keepResult stores an operation's result in the transaction that makes its change, so that no crash leaves one without the other.
type keepResult func(*store.Tx) error

// once runs an operation that fills in result, unless the caller has sent its request before. Then result is what that one got.
func (s *Service) once(ctx context.Context, c Caller, tenantUID string, result any, operation func(keepResult) error) error {
	request := c.Idempotency
	if request == nil {
		return operation(func(*store.Tx) error { return nil })
	}
	// A result can hold a key, which the encryption key alone must not reveal. So it is sealed for its caller first.
	own, err := seal.KeyOf(c.token)
	if err = cmp.Or(err, domain.CheckText(IdempotencyHeader, request.Key, maxIdempotencyKey)); err != nil {
		return err
	}
	id := seal.Hash(strings.Join([]string{keyID(c), tenantUID, request.Path, request.Key}, "\x00"))
	if found, err := s.recall(ctx, own, id, request, result); found || err != nil {
		return err
	}
	err = operation(func(tx *store.Tx) error {
		text, err := json.Marshal(result)
		if err == nil {
			text, err = json.Marshal(receipt{request.Fingerprint, text})
		}
		key, keyErr := s.keys.Sealing(tx)
		if err = cmp.Or(err, keyErr); err != nil {
			return err
		}
		now := domain.Now()
		if first, err := tx.AddReceipt(id, key.Seal(id, own.Seal(id, text)), now, now.Add(receiptLife)); err != nil || first {
			return err
		}
		return keyReused("is being used by another request")
	})
	if err != nil {
		// A twin that was sent at the same moment has won, and may have caused any conflict.
		if found, twinErr := s.recall(ctx, own, id, request, result); found {
			return twinErr
		}
	}
	return err
}

func (sc *Scope) once(ctx context.Context, result any, operation func(keepResult) error) error {
	return sc.svc.once(ctx, sc.Caller, sc.Tenant.UID, result, operation)
}

func (s *Service) recall(ctx context.Context, own *seal.Key, id string, request *Idempotency, result any) (found bool, err error) {
	sealed, err := s.store.Read(ctx).Receipt(id, domain.Now())
	if err != nil {
		return false, domain.UnlessMissing(err)
	}
	if sealed, err = s.keys.Open(id, sealed); err != nil {
		return true, fmt.Errorf("decrypting a receipt: %w", err)
	}
	var earlier receipt
	text, err := own.Open(id, sealed)
	if err != nil {
		return true, keyReused("was used before the admin key changed")
	}
	if err := json.Unmarshal(text, &earlier); err != nil {
		return true, err
	}
	if earlier.Fingerprint != request.Fingerprint {
		return true, keyReused("was used for a request with another body")
	}
	request.Replayed = true
	// The operation may have filled in some of it.
	reflect.ValueOf(result).Elem().SetZero()
	return true, json.Unmarshal(earlier.Result, result)
}

func keyReused(how string) error {
	return domain.Conflicting(IdempotencyHeader, "this %s %s; use a new one", IdempotencyHeader, how)
}
