from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

from ._claim import Claim, Headers, parse_rfc3339, read_claim
from ._errors import WebhookVerificationError
from ._formats import FORMATS, Envelope, Profile
from ._keys import key_of


@dataclass(frozen=True)
class WebhookEvent:
    """A verified request. Only the signature decides whether it is accepted, so a field that the body lacks is None."""

    #: The value to deduplicate on: retries and redeliveries keep it. The lms profile has none.
    id: str | None
    #: The delivery's ID, with the opentrain profiles. It is the one field that is not signed.
    delivery_id: str | None
    #: The event type, such as "invoice.paid". The svix profile has none.
    type: str | None
    #: When the event happened. The lms and svix profiles do not say.
    time: datetime | None
    #: When this attempt was signed.
    sent_at: datetime
    #: The payload, parsed from JSON.
    data: Any
    #: The whole body.
    body: bytes


def verify_webhook(
    body: bytes | bytearray | memoryview | str,
    headers: Headers,
    secret: str | Iterable[str],
    *,
    profile: Profile = "standard",
    tolerance_seconds: float = 300,
    now: datetime | None = None,
) -> WebhookEvent:
    """Checks a request's signature and timestamp, and returns its event.

    The body must be the bytes as they arrived: JSON that was parsed and written again no longer matches.
    The secret may be an Ed25519 public key. During a rotation, list the old and the new one.

    Raises WebhookVerificationError if the request is not genuine, and ValueError or TypeError if the
    receiver's own arguments are wrong, as with an empty secret.
    """
    if profile not in FORMATS:
        raise ValueError(f"unknown profile {profile!r}; use one of {', '.join(FORMATS)}")
    if not tolerance_seconds > 0:
        raise ValueError("tolerance_seconds must be positive")
    if not isinstance(body, (bytes, bytearray, memoryview, str)):
        raise TypeError("the body must be the raw bytes, not parsed JSON; in FastAPI, use await request.body()")
    form = FORMATS[profile]
    keys = [key_of(form, one) for one in ([secret] if isinstance(secret, str) or not secret else secret)]
    raw = body.encode() if isinstance(body, str) else bytes(body)

    claim = read_claim(form, headers)
    # The signature comes first, so that a timestamp is only ever blamed if the sender vouched for it.
    if not any(key.signed(claim, raw) for key in keys):
        detail = "matches no secret; check the secret, and that the body is unchanged"
        raise WebhookVerificationError("signature", form.signature.header, detail)
    age = (now or datetime.now(timezone.utc)).timestamp() - claim.sent_at.timestamp()
    if abs(age) > tolerance_seconds:
        detail = f"is {abs(age):.0f} s in the {'future' if age < 0 else 'past'} and the limit is {tolerance_seconds} s; check both clocks"
        raise WebhookVerificationError("timestamp", form.timestamp.header, detail)
    return _read_event(form.envelope, claim, raw)


def _read_event(envelope: Envelope | None, claim: Claim, body: bytes) -> WebhookEvent:
    try:
        parsed = json.loads(body)
    except ValueError:
        # The request is genuine all the same, and the caller has its body.
        parsed = None
    if envelope is None:
        return WebhookEvent(claim.id, claim.delivery_id, None, None, claim.sent_at, parsed, body)
    fields = parsed if isinstance(parsed, dict) else {}

    def text(key: str | None) -> str | None:
        value = fields.get(key)
        return value if isinstance(value, str) else None

    time = parse_rfc3339(text(envelope.time))
    return WebhookEvent(claim.id or text(envelope.id), claim.delivery_id, text(envelope.type), time, claim.sent_at, fields.get("data"), body)
