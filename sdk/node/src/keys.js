"use strict";

const { createHmac, createPublicKey, timingSafeEqual, verify } = require("node:crypto");

/** @typedef {(claim: import("./claim.js").Claim, body: Uint8Array) => boolean} Check */

// Each Ed25519 signature takes its own pass over the body, so a request must not list many. Hookline sends two at most.
const maxEd25519 = 8;

/**
 * Returns the test of a request against one secret or public key.
 * @param {import("./formats.js").Format} format
 * @param {unknown} secret
 * @returns {Check}
 */
function checkOf(format, secret) {
  // Anyone can sign with an empty key, so an unset variable must not pass for a secret.
  if (typeof secret !== "string" || secret.trim() === "") throw new TypeError("the secret is empty; pass the endpoint's signing secret");
  if (!format.id) return hmacCheck(Buffer.from(secret));
  if (secret.startsWith("whsk_")) throw new TypeError("the secret is a private key; pass the public key, which starts with whpk_");

  const isPublic = secret.startsWith("whpk_");
  const text = secret.replace(/^(whsec|whpk)_/, "").replace(/[\r\n]/g, "");
  const key = Buffer.from(text, "base64");
  if (!/^[A-Za-z0-9+/]{2,}=*$/.test(text) || (isPublic && key.length !== 32)) {
    throw new TypeError(`the secret is not ${isPublic ? "whpk_ and the base64 of 32 bytes" : "whsec_ and base64"}; check that it belongs to this profile`);
  }
  return isPublic ? ed25519Check(key) : hmacCheck(key);
}

/**
 * @param {Buffer} key
 * @returns {Check}
 */
function hmacCheck(key) {
  return (claim, body) => {
    const want = createHmac("sha256", key).update(claim.signedHead).update(body).digest();
    return claim.macs.some((got) => timingSafeEqual(got, want));
  };
}

/**
 * @param {Buffer} raw
 * @returns {Check}
 */
function ed25519Check(raw) {
  const key = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x: raw.toString("base64url") } });
  return (claim, body) => {
    const content = Buffer.concat([Buffer.from(claim.signedHead), body]);
    return claim.ed25519.slice(0, maxEd25519).some((got) => verify(null, content, key, got));
  };
}

module.exports = { checkOf };
