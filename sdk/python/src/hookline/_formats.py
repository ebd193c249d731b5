"""All that differs between profiles. Each signs the timestamp, a dot and the body."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Profile = Literal["standard", "svix", "trainar", "lms", "opentrain", "opentrain-partner", "h"]


@dataclass(frozen=True)
class Field:
    """Where in the headers a value is found."""

    header: str
    # Each of these characters ends an entry.
    separators: str = ""
    # Entries without it are skipped, so that new schemes can be added.
    prefix: str = ""


@dataclass(frozen=True)
class Envelope:
    """The keys of the body, beside "data"."""

    type: str
    id: str | None = None
    time: str | None = None


@dataclass(frozen=True)
class Format:
    signature: Field
    timestamp: Field
    # Without one, the body is the data.
    envelope: Envelope | None
    rfc3339: bool = False
    # Set where the format follows Standard Webhooks: this ID is signed too, and secrets and signatures are base64.
    id: Field | None = None
    ed25519: Field | None = None
    delivery_id: Field | None = None


def _standard_webhooks(vendor: str, envelope: Envelope | None) -> Format:
    return Format(
        signature=Field(f"{vendor}-signature", " ", "v1,"),
        ed25519=Field(f"{vendor}-signature", " ", "v1a,"),
        timestamp=Field(f"{vendor}-timestamp"),
        id=Field(f"{vendor}-id"),
        envelope=envelope,
    )


_OPENTRAIN = Format(
    signature=Field("X-OpenTrain-Signature", ", ", "v1="),
    timestamp=Field("X-OpenTrain-Signature", ", ", "t="),
    delivery_id=Field("X-OpenTrain-Delivery"),
    envelope=Envelope(type="type", id="id", time="createdAt"),
)

FORMATS: dict[Profile, Format] = {
    "standard": _standard_webhooks("webhook", Envelope(type="type", time="timestamp")),
    "svix": _standard_webhooks("svix", None),
    "trainar": Format(
        signature=Field("X-Webhook-Signature", ", "),
        timestamp=Field("X-Webhook-Timestamp"),
        envelope=Envelope(type="event", id="event_id", time="timestamp"),
    ),
    "lms": Format(
        signature=Field("webhook-signature", ", "),
        timestamp=Field("webhook-timestamp"),
        rfc3339=True,
        envelope=Envelope(type="event"),
    ),
    "opentrain": _OPENTRAIN,
    "opentrain-partner": _OPENTRAIN,
    "h": Format(
        signature=Field("X-H-Webhook-Signature", ", ", "sha256="),
        timestamp=Field("X-H-Webhook-Timestamp"),
        envelope=Envelope(type="type", id="id", time="created_at"),
    ),
}
