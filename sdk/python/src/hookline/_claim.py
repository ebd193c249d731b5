"""Reads what the headers say about a request, before any of it is trusted."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Protocol

from ._errors import WebhookVerificationError
from ._formats import Field, Format

_RFC3339 = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)", re.ASCII)


class Headers(Protocol):
    """A dict, or the headers of FastAPI, Flask, Django or http.server."""

    def items(self) -> Iterable[tuple[str, str | Sequence[str]]]: ...


@dataclass(frozen=True)
class Claim:
    id: str | None
    delivery_id: str | None
    sent_at: datetime
    # The signed text up to the body.
    signed_head: bytes
    macs: list[bytes]
    ed25519: list[bytes]


def read_claim(form: Format, headers: Headers) -> Claim:
    macs = _signatures(form, _values(form.signature, headers), 32)
    ed25519 = _signatures(form, _values(form.ed25519, headers), 64)
    if not macs and not ed25519:
        raise _malformed(form.signature, "gives no readable signature")

    head = _single(form.timestamp, headers, "timestamp")
    sent_at = parse_rfc3339(head) if form.rfc3339 else _parse_unix(head)
    if sent_at is None:
        raise _malformed(form.timestamp, "gives an unreadable timestamp")

    event_id = None
    if form.id:
        event_id = _single(form.id, headers, "ID")
        # A dot would let the same signed text be cut into a different ID, timestamp and body.
        if "." in event_id:
            raise _malformed(form.id, "gives an ID with a dot")
        head = f"{event_id}.{head}"

    delivery_ids = _values(form.delivery_id, headers)
    delivery_id = delivery_ids[0] if len(delivery_ids) == 1 else None
    return Claim(event_id, delivery_id, sent_at, f"{head}.".encode(errors="backslashreplace"), macs, ed25519)


def _values(field: Field | None, headers: Headers) -> list[str]:
    if field is None:
        return []
    entries: list[str] = []
    for name, value in headers.items():
        if name.lower() == field.header.lower():
            for line in [value] if isinstance(value, str) else value:
                entries += re.split(f"[{field.separators}]", line) if field.separators else [line]
    entries = [entry.strip() for entry in entries]
    return [entry.removeprefix(field.prefix) for entry in entries if entry.startswith(field.prefix) and entry != field.prefix]


def _single(field: Field, headers: Headers, what: str) -> str:
    """Refuses a second value, since later code might read another than the one that was verified."""
    values = _values(field, headers)
    if len(values) != 1:
        raise _malformed(field, f"gives {'more than one' if values else 'no'} {what}")
    return values[0]


def _malformed(field: Field, detail: str) -> WebhookVerificationError:
    return WebhookVerificationError("header", field.header, f"{detail}; check the profile")


def _signatures(form: Format, texts: list[str], size: int) -> list[bytes]:
    """Skips what is unreadable, which must not hide a good signature beside it."""
    signatures = []
    for text in texts:
        try:
            raw = base64.b64decode(text) if form.id else bytes.fromhex(text)
        except ValueError:
            continue
        # Both decoders skip some characters, so only writing the bytes again shows that there were none.
        exact = base64.b64encode(raw).decode() == text if form.id else raw.hex() == text.lower()
        if exact and len(raw) == size:
            signatures.append(raw)
    return signatures


def _parse_unix(text: str) -> datetime | None:
    try:
        return datetime.fromtimestamp(int(text), timezone.utc) if text.isascii() and text.isdigit() else None
    except (ValueError, OverflowError, OSError):
        return None


def parse_rfc3339(text: str | None) -> datetime | None:
    match = _RFC3339.fullmatch(text or "")
    if not match:
        return None
    seconds, fraction, zone = match.groups("")
    try:
        # Before Python 3.11, fromisoformat takes no Z, and only 3 or 6 decimals.
        return datetime.fromisoformat(f"{seconds}.{fraction:0<6.6}{zone.replace('Z', '+00:00')}").astimezone(timezone.utc)
    except (ValueError, OverflowError):
        return None
