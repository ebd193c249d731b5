"""Run with: PYTHONPATH=src python3 -m unittest discover tests"""

import email.message
import json
import os
import pickle
import unittest
from datetime import datetime, timezone
from pathlib import Path

from hookline import WebhookVerificationError, verify_webhook

VECTORS = json.loads(Path(os.environ.get("VECTORS") or Path(__file__).parents[3] / "verify/testdata/vectors.json").read_bytes())


def at(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, timezone.utc)


class VerifyTest(unittest.TestCase):
    def test_vectors_in_each_form_that_a_framework_gives(self) -> None:
        for v in VECTORS:
            message = email.message.Message()
            for name, value in v["headers"].items():
                message[name] = value
            lists = {name.upper(): [value] for name, value in v["headers"].items()}
            raw = v["body"].encode()
            for headers in (v["headers"], lists, message):
                with self.subTest(profile=v["profile"], headers=type(headers)):
                    for body in (v["body"], raw, bytearray(raw), memoryview(raw)):
                        event = verify_webhook(body, headers, v["secret"], profile=v["profile"], now=at(v["sentAt"]))
                        self.assertEqual(event.body, raw)
                    with self.assertRaises(WebhookVerificationError):
                        verify_webhook(raw + b"\n", headers, v["secret"], profile=v["profile"], now=at(v["sentAt"]))

    def test_the_receivers_own_mistakes_are_not_blamed_on_the_request(self) -> None:
        v = VECTORS[0]
        with self.assertRaisesRegex(TypeError, "raw bytes"):
            verify_webhook(json.loads(v["body"]), v["headers"], v["secret"])
        with self.assertRaisesRegex(ValueError, "secret is empty"):
            verify_webhook(v["body"], v["headers"], None)  # type: ignore[arg-type]
        with self.assertRaisesRegex(ValueError, "positive"):
            verify_webhook(v["body"], v["headers"], v["secret"], tolerance_seconds=float("nan"))

    def test_the_tolerance_can_be_changed(self) -> None:
        v = VECTORS[0]
        late = at(v["sentAt"] + 600)
        with self.assertRaises(WebhookVerificationError) as caught:
            verify_webhook(v["body"], v["headers"], v["secret"], now=late)
        self.assertEqual(pickle.loads(pickle.dumps(caught.exception)).reason, "timestamp")
        event = verify_webhook(v["body"], v["headers"], v["secret"], now=late, tolerance_seconds=600)
        self.assertEqual(event.id, v["headers"]["webhook-id"])
