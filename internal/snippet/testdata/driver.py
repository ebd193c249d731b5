"""Prints the verdict on each request in requests.json, by the verifier in the folder that the request names."""

import json
from importlib import import_module
from pathlib import Path

verdicts: list[bool] = [
    import_module(r["verifier"] + ".verifier").verify(r["secret"], r["headers"], r["body"].encode())
    for r in json.loads(Path("requests.json").read_bytes())
]
print(json.dumps(verdicts))
