"use strict";

/**
 * Where in the headers a value is found.
 * @typedef {object} Field
 * @property {string} header
 * @property {RegExp} [separator] What ends an entry.
 * @property {string} [prefix] Entries without it are skipped, so that new schemes can be added.
 */

/**
 * All that differs between profiles. Each signs the timestamp, a dot and the body.
 * @typedef {object} Format
 * @property {Field} signature
 * @property {Field} timestamp
 * @property {boolean} [rfc3339] The timestamp is not in Unix seconds.
 * @property {Field} [id] Set where the format follows Standard Webhooks: this ID is signed too, and secrets and signatures are base64.
 * @property {Field} [ed25519]
 * @property {Field} [deliveryId]
 * @property {{id?: string, type: string, time?: string}} [envelope] The body's keys. Without them, the body is the data.
 */

const list = /[, ]/;

/**
 * @param {string} vendor
 * @returns {Format}
 */
function standardWebhooks(vendor) {
  const header = `${vendor}-signature`;
  return {
    id: { header: `${vendor}-id` },
    timestamp: { header: `${vendor}-timestamp` },
    signature: { header, separator: / /, prefix: "v1," },
    ed25519: { header, separator: / /, prefix: "v1a," },
  };
}

/** @type {Format} */
const openTrain = {
  signature: { header: "X-OpenTrain-Signature", separator: list, prefix: "v1=" },
  timestamp: { header: "X-OpenTrain-Signature", separator: list, prefix: "t=" },
  deliveryId: { header: "X-OpenTrain-Delivery" },
  envelope: { id: "id", type: "type", time: "createdAt" },
};

/** @type {Record<import("../index").Profile, Format>} */
const formats = {
  standard: { ...standardWebhooks("webhook"), envelope: { type: "type", time: "timestamp" } },
  svix: standardWebhooks("svix"),
  trainar: {
    signature: { header: "X-Webhook-Signature", separator: list },
    timestamp: { header: "X-Webhook-Timestamp" },
    envelope: { id: "event_id", type: "event", time: "timestamp" },
  },
  lms: {
    signature: { header: "webhook-signature", separator: list },
    timestamp: { header: "webhook-timestamp" },
    rfc3339: true,
    envelope: { type: "event" },
  },
  opentrain: openTrain,
  "opentrain-partner": openTrain,
  h: {
    signature: { header: "X-H-Webhook-Signature", separator: list, prefix: "sha256=" },
    timestamp: { header: "X-H-Webhook-Timestamp" },
    envelope: { id: "id", type: "type", time: "created_at" },
  },
};

module.exports = { formats };
