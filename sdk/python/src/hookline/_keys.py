"""Turns a secret or a public key into the test of a request."""

from __future__ import annotations

import base64
import hmac
from dataclasses import dataclass, field

from . import _ed25519
from ._claim import Claim
from ._formats import Format

# Each Ed25519 signature takes milliseconds, so a request must not list many. Hookline sends two at most.
_MAX_ED25519 = 8


@dataclass(frozen=True)
class Key:
    raw: bytes = field(repr=False)
    is_public: bool = False

    def signed(self, claim: Claim, body: bytes) -> bool:
        content = claim.signed_head + body
        if self.is_public:
            return any(_ed25519.verify(self.raw, content, got) for got in claim.ed25519[:_MAX_ED25519])
        want = hmac.digest(self.raw, content, "sha256")
        return any(hmac.compare_digest(got, want) for got in claim.macs)


def key_of(form: Format, secret: object) -> Key:
    # Anyone can sign with an empty key, so an unset variable must not pass for a secret.
    if not isinstance(secret, str) or not secret.strip():
        raise ValueError("the secret is empty or not a str; pass the endpoint's signing secret")
    if not form.id:
        return Key(secret.encode())
    if secret.startswith("whsk_"):
        raise ValueError("the secret is a private key; pass the public key, which starts with whpk_")

    is_public = secret.startswith("whpk_")
    text = "".join(secret.removeprefix("whpk_" if is_public else "whsec_").splitlines()).rstrip("=")
    try:
        raw = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        raw = b""
    if not raw or is_public and len(raw) != 32:
        form_of_key = "whpk_ and the base64 of 32 bytes" if is_public else "whsec_ and base64"
        raise ValueError(f"the secret is not {form_of_key}; check that it belongs to this profile")
    return Key(raw, is_public)
