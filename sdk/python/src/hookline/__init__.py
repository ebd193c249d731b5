"""Verifies the webhooks that Hookline sends."""

from ._errors import WebhookVerificationError
from ._formats import Profile
from ._verify import WebhookEvent, verify_webhook

__all__ = ["Profile", "WebhookEvent", "WebhookVerificationError", "verify_webhook"]
