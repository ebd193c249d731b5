"use strict";

const { WebhookVerificationError } = require("./error.js");

/** @typedef {import("./formats.js").Field} Field */
/** @typedef {import("../index").WebhookHeaders} WebhookHeaders */

/**
 * What the headers say about a request, before any of it is trusted.
 * @typedef {object} Claim
 * @property {string | undefined} id
 * @property {string | undefined} deliveryId
 * @property {Date} sentAt
 * @property {string} signedHead The signed text up to the body.
 * @property {Buffer[]} macs
 * @property {Buffer[]} ed25519
 */

/**
 * @param {import("./formats.js").Format} format
 * @param {WebhookHeaders} headers
 * @returns {Claim}
 */
function readClaim(format, headers) {
  const lines = Symbol.iterator in headers ? [...headers] : Object.entries(headers);

  /** @param {Field | undefined} field */
  const values = (field) => {
    if (!field) return [];
    const { header, separator, prefix = "" } = field;
    return lines
      .flatMap(([name, value]) => (name.toLowerCase() === header.toLowerCase() ? (value ?? []) : []))
      .flatMap((line) => (separator ? String(line).split(separator) : [String(line)]))
      .map((entry) => entry.trim())
      .filter((entry) => entry.startsWith(prefix) && entry !== prefix)
      .map((entry) => entry.slice(prefix.length));
  };

  /**
   * A second value is refused, since later code might read another than the one that was verified.
   * @param {Field} field
   * @param {string} what
   */
  const single = (field, what) => {
    const found = values(field);
    if (found.length !== 1) throw malformed(field, `gives ${found.length ? "more than one" : "no"} ${what}`);
    return found[0];
  };

  const encoding = format.id ? "base64" : "hex";
  const macs = decodeAll(values(format.signature), encoding, 32);
  const ed25519 = decodeAll(values(format.ed25519), encoding, 64);
  if (macs.length + ed25519.length === 0) throw malformed(format.signature, "gives no readable signature");

  const timestamp = single(format.timestamp, "timestamp");
  const sentAt = format.rfc3339 ? parseRFC3339(timestamp) : parseUnix(timestamp);
  if (!sentAt) throw malformed(format.timestamp, "gives an unreadable timestamp");

  const id = format.id && single(format.id, "ID");
  // A dot would let the same signed text be cut into a different ID, timestamp and body.
  if (format.id && id?.includes(".")) throw malformed(format.id, "gives an ID with a dot");

  const deliveryIds = values(format.deliveryId);
  const deliveryId = deliveryIds.length === 1 ? deliveryIds[0] : undefined;
  return { id, deliveryId, sentAt, signedHead: id ? `${id}.${timestamp}.` : `${timestamp}.`, macs, ed25519 };
}

/**
 * @param {Field} field
 * @param {string} detail
 */
function malformed(field, detail) {
  return new WebhookVerificationError("header", field.header, `${detail}; check the profile`);
}

/**
 * Skips what is unreadable, which must not hide a good signature beside it.
 * @param {string[]} texts
 * @param {"base64" | "hex"} encoding
 * @param {number} size
 */
function decodeAll(texts, encoding, size) {
  return texts.flatMap((text) => {
    const bytes = Buffer.from(text, encoding);
    // Node drops the characters that it cannot decode, so only writing the bytes again shows that there were none.
    return bytes.length === size && bytes.toString(encoding) === (encoding === "hex" ? text.toLowerCase() : text) ? [bytes] : [];
  });
}

/** @param {string} text */
function parseUnix(text) {
  return /^\d+$/.test(text) && Number(text) < 2 ** 40 ? new Date(Number(text) * 1000) : undefined;
}

/** @param {string | undefined} text */
function parseRFC3339(text = "") {
  const time = new Date(text);
  return /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/.test(text) && !Number.isNaN(time.getTime()) ? time : undefined;
}

module.exports = { readClaim, parseRFC3339 };
