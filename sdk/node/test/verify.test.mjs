import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import { verifyWebhook, WebhookVerificationError } from "hookline";

/** @type {{profile: import("hookline").Profile, secret: string, body: string, headers: Record<string, string>, sentAt: number}[]} */
const vectors = JSON.parse(readFileSync(process.env.VECTORS ?? new URL("../../../verify/testdata/vectors.json", import.meta.url), "utf8"));

for (const { profile, secret, body, headers, sentAt } of vectors) {
  test(`${profile} takes its vector in each form that a framework gives`, () => {
    const options = { profile, now: new Date(sentAt * 1000) };
    const bytes = new TextEncoder().encode(body);
    const lists = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toUpperCase(), [value]]));
    for (const given of [headers, lists, new Headers(headers), new Map(Object.entries(headers))]) {
      for (const raw of [body, bytes, bytes.buffer, Buffer.from(` ${body}`).subarray(1)]) {
        assert.equal(Buffer.from(verifyWebhook(raw, given, secret, options).body).toString(), body);
      }
      assert.throws(() => verifyWebhook(`${body}\n`, given, secret, options), WebhookVerificationError);
    }
  });
}

test("the receiver's own mistakes are not blamed on the request", () => {
  const { secret, body, headers } = vectors[0];
  assert.throws(() => verifyWebhook(JSON.parse(body), headers, secret), { name: "TypeError", message: /express\.raw/ });
  assert.throws(() => verifyWebhook(body, headers, secret, { toleranceSeconds: Number.NaN }), TypeError);
  assert.throws(() => verifyWebhook(body, headers, secret, { now: new Date("never") }), TypeError);
  // @ts-expect-error An unset variable.
  assert.throws(() => verifyWebhook(body, headers, undefined), { name: "TypeError", message: /secret is empty/ });
  // @ts-expect-error Every object has this key.
  assert.throws(() => verifyWebhook(body, headers, secret, { profile: "constructor" }), { name: "TypeError", message: /unknown profile/ });
});

test("the tolerance can be changed", () => {
  const { secret, body, headers, sentAt } = vectors[0];
  const now = new Date((sentAt + 600) * 1000);
  assert.throws(() => verifyWebhook(body, headers, secret, { now }), { reason: "timestamp" });
  assert.equal(verifyWebhook(body, headers, secret, { now, toleranceSeconds: 600 }).id, headers["webhook-id"]);
});

test("require gives the same class as import", () => {
  assert.equal(createRequire(import.meta.url)("hookline").WebhookVerificationError, WebhookVerificationError);
});
