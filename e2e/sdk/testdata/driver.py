"""Prints what the package makes of each request in requests.json."""

from __future__ import annotations

import base64
import json
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from hookline import WebhookVerificationError, verify_webhook


def millis(time: datetime | None) -> int:
    return round(time.timestamp() * 1000) if time else 0


def result(r: dict[str, Any]) -> dict[str, object]:
    now = datetime.fromtimestamp(r["now"] / 1000, timezone.utc)
    try:
        e = verify_webhook(base64.b64decode(r["body"]), r["headers"], r["secrets"], profile=r["profile"], now=now)
    except WebhookVerificationError as error:
        return {"refused": error.reason, "header": error.header}
    except ValueError as error:
        if "secret" not in str(error):
            raise
        return {"refused": "secret"}
    return {"id": e.id, "deliveryId": e.delivery_id, "type": e.type, "data": e.data, "time": millis(e.time), "sentAt": millis(e.sent_at)}


print(json.dumps([result(r) for r in json.loads(Path("requests.json").read_bytes())]))
