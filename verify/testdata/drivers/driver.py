"""Prints the manual's Python verifier's verdict on each request in the JSON list on standard input."""

import base64
import json
import sys

from verifier import verify_webhook

verdicts: list[bool] = [
    verify_webhook(r["secret"], r["headers"], base64.b64decode(r["body"])) for r in json.load(sys.stdin)
]
print(json.dumps(verdicts))
