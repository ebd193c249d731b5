from typing import Literal

Reason = Literal["header", "signature", "timestamp"]

_SUMMARIES = {
    "header": "missing or malformed header",
    "signature": "signature mismatch",
    "timestamp": "timestamp outside the tolerance",
}


class WebhookVerificationError(Exception):
    """The request is not genuine.

    The message quotes no secret and nothing from the request, so it is safe to log or send back.
    """

    def __init__(self, reason: Reason, header: str, detail: str) -> None:
        # Passing all three on lets the error be pickled, as task queues do.
        super().__init__(reason, header, detail)
        self.reason: Reason = reason
        self.header = header
        self._detail = detail

    def __str__(self) -> str:
        return f"{_SUMMARIES[self.reason]}: {self.header} {self._detail}"
