"""Checks Ed25519 signatures as RFC 8032 defines them, since Python's library cannot.

Checking handles no secret, so it need not take constant time. Do not add signing here.
"""

from __future__ import annotations

import hashlib
from typing import NamedTuple

# The curve is -x^2 + y^2 = 1 + D x^2 y^2 over the integers modulo PRIME. Its base point has the order ORDER.
_PRIME = 2**255 - 19
_D = -121665 * pow(121666, -1, _PRIME) % _PRIME
_ORDER = 2**252 + 27742317777372353535851937790883648493


class _Point(NamedTuple):
    """The point (x/z, y/z), with t = xy/z. In this form, adding needs no division."""

    x: int
    y: int
    z: int
    t: int

    def plus(self, other: _Point) -> _Point:
        """The formula holds for any two points, equal ones too."""
        xx, yy = self.x * other.x, self.y * other.y
        zz, dtt = self.z * other.z, _D * self.t * other.t % _PRIME
        x_top, x_bottom = (self.x * other.y + self.y * other.x) % _PRIME, (zz + dtt) % _PRIME
        y_top, y_bottom = (yy + xx) % _PRIME, (zz - dtt) % _PRIME
        return _Point(x_top * y_bottom % _PRIME, y_top * x_bottom % _PRIME, x_bottom * y_bottom % _PRIME, x_top * y_top % _PRIME)

    def times(self, scalar: int) -> _Point:
        total = _Point(0, 1, 1, 0)
        for bit in f"{scalar:b}":
            total = total.plus(total)
            if bit == "1":
                total = total.plus(self)
        return total

    def encode(self) -> bytes:
        inverse = pow(self.z, -1, _PRIME)
        x, y = self.x * inverse % _PRIME, self.y * inverse % _PRIME
        return (y | (x % 2) << 255).to_bytes(32, "little")


def _point_at(y: int, odd: int) -> _Point | None:
    square = (y * y - 1) * pow(_D * y * y + 1, -1, _PRIME) % _PRIME
    root = pow(square, (_PRIME + 3) // 8, _PRIME)
    for x in (root, root * pow(2, (_PRIME - 1) // 4, _PRIME) % _PRIME):
        if x * x % _PRIME == square and y < _PRIME and (x or not odd):
            x = x if x % 2 == odd else _PRIME - x
            return _Point(x, y, 1, x * y % _PRIME)
    return None


_BASE = _point_at(4 * pow(5, -1, _PRIME) % _PRIME, 0)


def verify(public_key: bytes, message: bytes, signature: bytes) -> bool:
    """The key has 32 bytes and the signature 64."""
    odd, y = divmod(int.from_bytes(public_key, "little"), 2**255)
    key, commitment, response = _point_at(y, odd), signature[:32], int.from_bytes(signature[32:], "little")
    # A response beyond the order would be a second spelling of a good signature.
    if key is None or _BASE is None or response >= _ORDER:
        return False
    challenge = int.from_bytes(hashlib.sha512(commitment + public_key + message).digest(), "little") % _ORDER
    negated = key._replace(x=-key.x, t=-key.t)
    return _BASE.times(response).plus(negated.times(challenge)).encode() == commitment
