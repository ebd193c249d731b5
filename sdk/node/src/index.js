"use strict";

const { types } = require("node:util");
const { parseRFC3339, readClaim } = require("./claim.js");
const { WebhookVerificationError } = require("./error.js");
const { formats } = require("./formats.js");
const { checkOf } = require("./keys.js");

/** @type {typeof import("../index").verifyWebhook<unknown>} */
function verifyWebhook(body, headers, secret, { profile = "standard", toleranceSeconds = 300, now = new Date() } = {}) {
  if (!Object.hasOwn(formats, profile)) throw new TypeError(`unknown profile "${profile}"; use one of ${Object.keys(formats).join(", ")}`);
  if (!(toleranceSeconds > 0)) throw new TypeError("toleranceSeconds must be a positive number");
  if (!types.isDate(now) || Number.isNaN(now.getTime())) throw new TypeError("now must be a valid Date");
  const format = formats[profile];
  const checks = [secret].flat().map((one) => checkOf(format, one));
  if (checks.length === 0) throw new TypeError("no secret given; pass the endpoint's signing secret");
  const bytes = bytesOf(body);

  const claim = readClaim(format, headers);
  // The signature comes first, so that a timestamp is only ever blamed if the sender vouched for it.
  if (!checks.some((check) => check(claim, bytes))) {
    throw new WebhookVerificationError("signature", format.signature.header, "matches no secret; check the secret, and that the body is unchanged");
  }
  const age = (now.getTime() - claim.sentAt.getTime()) / 1000;
  if (Math.abs(age) > toleranceSeconds) {
    const detail = `is ${Math.abs(age)} s in the ${age < 0 ? "future" : "past"} and the limit is ${toleranceSeconds} s; check both clocks`;
    throw new WebhookVerificationError("timestamp", format.timestamp.header, detail);
  }
  return readEvent(format, claim, bytes);
}

/**
 * @param {unknown} body
 * @returns {Uint8Array}
 */
function bytesOf(body) {
  if (types.isUint8Array(body)) return body;
  if (types.isArrayBuffer(body)) return new Uint8Array(body);
  if (typeof body === "string") return Buffer.from(body);
  throw new TypeError('the body must be the raw bytes, not parsed JSON; in Express, use express.raw({ type: "*/*" }) on this route');
}

/**
 * @param {import("./formats.js").Format} format
 * @param {import("./claim.js").Claim} claim
 * @param {Uint8Array} body
 * @returns {import("../index").WebhookEvent}
 */
function readEvent({ envelope }, { id, deliveryId, sentAt }, body) {
  /** @type {any} */
  let parsed;
  try {
    parsed = JSON.parse(new TextDecoder().decode(body));
  } catch {
    // The request is genuine all the same, and the caller has its body.
  }
  /** @param {string | undefined} key */
  const text = (key) => (key && typeof parsed?.[key] === "string" ? parsed[key] : undefined);
  const data = envelope ? parsed?.data : parsed;
  return { id: id ?? text(envelope?.id), deliveryId, type: text(envelope?.type), time: parseRFC3339(text(envelope?.time)), sentAt, data, body };
}

module.exports = { verifyWebhook, WebhookVerificationError };
