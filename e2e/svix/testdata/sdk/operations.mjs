// Drives Hookline with the official svix package. The Go test beside this folder starts the server.
import assert from "node:assert/strict";
import { test } from "node:test";
import { checkPaging, client, names, own, receiver, refusal, request, sdk, succeeded, until } from "./harness.mjs";

const svix = client();
const ids = (page) => page.data.map((item) => item.id);
const paid = (more) => ({ eventType: "invoice.paid", payload: { amount: 42, name: "Zoë <&>" }, ...more });

async function scene(t, fields) {
  const app = (await svix.application.create({ name: t.name })).id;
  const got = await receiver(t);
  const endpoint = (await svix.endpoint.create(app, { url: got.url, ...fields })).id;
  const attempts = (n, options) => until(() => svix.messageAttempt.listByEndpoint(app, endpoint, { withContent: true, ...options }), (page) => page.data.length === n);
  return { app, got, endpoint, attempts };
}

test("applications", async () => {
  const uid = own("acme");
  const made = await svix.application.create({ name: "Acme", uid, metadata: { plan: "pro" } }, { idempotencyKey: uid });
  assert.match(made.id, /^app_[0-9A-Za-z]{27}$/);
  assert.deepEqual([made.name, made.uid, made.metadata], ["Acme", uid, { plan: "pro" }]);
  assert.deepEqual(await svix.application.create({ name: "Acme", uid, metadata: { plan: "pro" } }, { idempotencyKey: uid }), made);
  assert.equal(await refusal(svix.application.create({ name: "Twin", uid })), "409 conflict");
  assert.deepEqual(await svix.application.getOrCreate({ name: "Twin", uid }), made);
  assert.deepEqual([await svix.application.get(uid), await svix.application.get(made.id)], [made, made]);

  const patched = await svix.application.patch(uid, { uid: own("renamed") });
  assert.deepEqual([patched.id, patched.name, patched.metadata], [made.id, "Acme", { plan: "pro" }]);
  assert.equal(await refusal(svix.application.get(uid)), "404 not_found");
  const replaced = await svix.application[names.upsert](made.id, { name: "Acme Ltd" });
  assert.deepEqual([replaced.name, replaced.uid, replaced.metadata], ["Acme Ltd", null, {}]);

  const twins = await Promise.all([1, 2, 3, 4].map(() => svix.application[names.upsert](own("new"), { name: "New" })));
  assert.deepEqual(twins.map((app) => [app.id, app.uid]), twins.map(() => [twins[0].id, own("new")]));
  const last = await svix.application.create({ name: "Last" });
  const all = ids(await svix.application.list({ limit: 250 }));
  assert.deepEqual(all.slice(-3), [made.id, twins[0].id, last.id]);
  await checkPaging((options) => svix.application.list(options), all);
  await checkPaging((options) => svix.application.list({ ...options, order: "descending" }), all.toReversed());

  await svix.application.delete(made.id);
  assert.equal(await refusal(svix.application.get(made.id)), "404 not_found");
});

test("event types", async () => {
  const name = own("invoice.paid");
  const schemas = { 1: { type: "object", examples: [{ amount: 1 }] } };
  const made = await svix.eventType.create({ name, description: "Paid", groupName: "Billing", schemas });
  assert.deepEqual([made.name, made.description, made.groupName, made.schemas, made.archived, made.deprecated], [name, "Paid", "Billing", schemas, false, false]);
  assert.equal(await refusal(svix.eventType.create({ name, description: "Again" })), "409 conflict");
  assert.deepEqual(await svix.eventType.get(name), made);
  const patched = await svix.eventType.patch(name, { deprecated: true });
  assert.deepEqual([patched.deprecated, patched.schemas, patched.createdAt], [true, schemas, made.createdAt]);
  assert.equal(await refusal(svix.eventType.patch(own("none"), { deprecated: true })), "404 not_found");

  const others = ["-first", own("carts/update"), own("gone")];
  for (const other of others) assert.equal((await svix.eventType[names.upsert](other, { description: "Other" })).name, other);
  const listed = async (options) => (await svix.eventType.list({ limit: 250, ...options })).data;
  const all = (await listed()).map((type) => type.name);
  assert.deepEqual(all, all.toSorted());
  await checkPaging((options) => svix.eventType.list(options), all, (type) => type.name);
  const first = await svix.eventType.list({ limit: 1 });
  assert.equal((await svix.eventType.list({ limit: 1, iterator: first.iterator })).data[0].name, all[1]);
  const schemasOf = async (withContent) => (await listed({ withContent })).find((type) => type.name === name).schemas;
  assert.deepEqual([await schemasOf(false), await schemasOf(true)], [null, schemas]);

  const isListed = async (includeArchived) => (await listed({ includeArchived })).some((type) => type.name === own("gone"));
  await svix.eventType.delete(own("gone"));
  assert.deepEqual([await isListed(false), await isListed(true), (await svix.eventType.get(own("gone"))).archived], [false, true, true]);
  assert.equal((await svix.eventType.create({ name: own("gone"), description: "Back" })).archived, false);
  await svix.eventType.delete(own("gone"), { expunge: true });
  assert.equal(await isListed(true), false);
});

test("endpoints", async (t) => {
  const { app, got, endpoint: plain } = await scene(t);
  const fields = { url: got.url, uid: "main", description: "Main", channels: ["a", "b"], metadata: { k: "v" }, disabled: true, [names.types]: ["x.y"], [names.rate]: 5 };
  const made = await svix.endpoint.create(app, fields);
  assert.match(made.id, /^ep_[0-9A-Za-z]{27}$/);
  assert.deepEqual({ ...made, ...fields }, made);
  assert.deepEqual([await svix.endpoint.get(app, "main"), await svix.endpoint.get(app, made.id)], [made, made]);
  assert.equal(await refusal(svix.endpoint.create(app, { url: got.url, uid: "main" })), "409 conflict");

  const patched = await svix.endpoint.patch(app, "main", { channels: null, disabled: false });
  assert.deepEqual([patched.channels, patched.disabled, patched[names.types], patched[names.rate]], [null, false, ["x.y"], 5]);
  const replaced = await svix.endpoint[names.upsert](app, "main", { url: `${got.url}other` });
  assert.deepEqual([replaced.id, replaced.uid, replaced.description, replaced[names.types], replaced[names.rate]], [made.id, "main", "", null, null]);
  const added = await svix.endpoint[names.upsert](app, "third", { url: got.url });
  await checkPaging((options) => svix.endpoint.list(app, options), [added.id, made.id, plain]);
  await checkPaging((options) => svix.endpoint.list(app, { ...options, order: "ascending" }), [plain, made.id, added.id]);

  await svix.endpoint.delete(app, "main");
  assert.equal(await refusal(svix.endpoint.get(app, made.id)), "404 not_found");
  const other = await svix.application.create({ name: "Other" });
  assert.equal(await refusal(svix.endpoint.get(other.id, plain)), "404 not_found");
});

test("a stock verifier accepts what is sent, with its headers and through a rotation", async (t) => {
  const { app, got, endpoint } = await scene(t, { headers: { "X-Gone": "1" } });
  await svix.endpoint[names.setHeaders](app, endpoint, { headers: { "X-Team": "a", "X-Old": "b", Authorization: "Bearer private" } });
  await svix.endpoint.patchHeaders(app, endpoint, { headers: { "x-team": "c" }, deleteHeaders: ["x-old"] });
  assert.deepEqual(await svix.endpoint.getHeaders(app, endpoint), { headers: { "x-team": "c" }, sensitive: ["Authorization"] });

  const verifies = (key, { headers, body }) => {
    try {
      new sdk.Webhook(key).verify(body, headers);
      return true;
    } catch {
      return false;
    }
  };
  const { key } = await svix.endpoint.getSecret(app, endpoint);
  const message = await svix.message.create(app, paid());
  const first = await got.request(1);
  assert.equal(first.body, JSON.stringify(paid().payload));
  assert.deepEqual([first.headers["svix-id"], first.headers["x-team"], first.headers.authorization, first.headers["x-gone"]], [message.id, "c", "Bearer private", undefined]);
  assert.deepEqual([verifies(key, first), verifies(key, { ...first, body: "{}" })], [true, false]);

  await svix.endpoint.rotateSecret(app, endpoint, {});
  const { key: second } = await svix.endpoint.getSecret(app, endpoint);
  await svix.message.create(app, sdk.messageInRaw("invoice.paid", '[ 1.0,\n 2 ]', "application/json"));
  const raw = await got.request(2);
  assert.deepEqual([raw.body, second === key, verifies(key, raw), verifies(second, raw)], ["[ 1.0,\n 2 ]", false, true, true]);

  const third = `whsec_${Buffer.alloc(24, "third").toString("base64")}`;
  await svix.endpoint.rotateSecret(app, endpoint, { key: third, gracePeriodSeconds: 0 });
  await svix.message.create(app, paid());
  assert.deepEqual([verifies(second, await got.request(3)), verifies(third, await got.request(3))], [false, true]);
});

test("messages", async (t) => {
  const { app, got, endpoint, attempts } = await scene(t, { channels: ["eu", "us"] });
  const first = await svix.message.create(app, paid({ eventId: "order-1", channels: ["eu"], tags: ["vip"] }), { idempotencyKey: "k" });
  assert.match(first.id, /^msg_[0-9A-Za-z]{27}$/);
  assert.deepEqual([first.eventId, first.channels, first.tags], ["order-1", ["eu"], ["vip"]]);
  assert.deepEqual(await svix.message.create(app, paid({ eventId: "order-1", channels: ["eu"], tags: ["vip"] }), { idempotencyKey: "k" }), first);
  assert.equal(await refusal(svix.message.create(app, paid({ eventId: "order-1" }))), "409 conflict");
  assert.deepEqual(await svix.message.get(app, "order-1", { withContent: true }), { ...first, payload: paid().payload });
  assert.deepEqual((await svix.message.get(app, first.id, { withContent: false })).payload, {});

  const sent = [first];
  for (const more of [{}, { channels: ["asia"], eventType: "b" }, { channels: ["asia", "us"], eventType: "c" }, { channels: ["us"] }]) {
    // Each gets a millisecond of its own, for the filters by time.
    await until(Date.now, (now) => now > sent.at(-1).timestamp.getTime() + 1);
    sent.push(await svix.message.create(app, paid(more)));
  }
  const newest = (...places) => places.map((i) => sent[i].id);
  await attempts(3);
  assert.deepEqual(got.requests.map(({ headers }) => headers["svix-id"]).toSorted(), newest(0, 3, 4));

  await checkPaging((options) => svix.message.list(app, options), newest(4, 3, 2, 1, 0));
  await checkPaging((options) => svix.messageAttempt.listAttemptedMessages(app, endpoint, options), newest(4, 3, 0));
  for (const [filter, ofApp, ofEndpoint] of [
    [{ channel: "asia" }, [3, 2], [3]], [{ tag: "vip" }, [0], [0]], [{ eventTypes: ["b", "c"] }, [3, 2], [3]],
    [{ eventTypes: ["invoice.paid"], channel: "us" }, [4], [4]], [{ before: sent[3].timestamp }, [2, 1, 0], [0]],
    [{ after: sent[0].timestamp, limit: 1 }, [1], [3]], [{ after: sent[0].timestamp, before: sent[4].timestamp }, [3, 2, 1], [3]],
  ]) {
    assert.deepEqual(ids(await svix.message.list(app, filter)), newest(...ofApp), JSON.stringify(filter));
    assert.deepEqual(ids(await svix.messageAttempt.listAttemptedMessages(app, endpoint, filter)), newest(...ofEndpoint), JSON.stringify(filter));
  }
  const attempted = async (filter) => (await svix.messageAttempt.listByEndpoint(app, endpoint, filter)).data.map((attempt) => attempt.msgId);
  assert.deepEqual([await attempted({ channel: "eu" }), await attempted({ eventTypes: ["c"] })], [newest(0), newest(3)]);

  await svix.messageAttempt.resend(app, sent[1].id, endpoint);
  assert.equal((await got.request(4)).headers["svix-id"], sent[1].id, "a resend needs no earlier delivery");

  await svix.message.expungeContent(app, "order-1");
  assert.deepEqual((await svix.message.get(app, "order-1", { withContent: true })).payload, { expired: true });
  assert.equal(await refusal(svix.message.create(app, paid({ eventId: "order-1" }))), "409 conflict");
  assert.equal(await refusal(svix.messageAttempt.resend(app, first.id, endpoint)), "409 conflict");

  const uid = own("implied");
  await svix.message.create(uid, paid({ application: { name: "Implied", uid } }));
  assert.equal((await svix.application.get(uid)).name, "Implied");
});

test("attempts, from a failure to its recovery", async (t) => {
  const { app, got, endpoint, attempts } = await scene(t);
  const { messageAttempt } = svix;
  got.status = 500;
  const message = await svix.message.create(app, paid());
  // The first retry comes after five seconds, and the next after five minutes.
  const [retry, failed] = (await attempts(2)).data;
  assert.match(failed.id, /^atmpt_[0-9A-Za-z]{27}$/);
  const fields = { msgId: message.id, endpointId: endpoint, url: got.url, status: 2, statusText: "fail", triggerType: 0, responseStatusCode: 500, response: "answer 500" };
  assert.deepEqual([{ ...failed, ...fields }, { ...retry, ...fields }], [failed, retry]);
  assert.deepEqual(await messageAttempt.get(app, message.id, failed.id), failed);
  const [waiting] = (await messageAttempt.listAttemptedDestinations(app, message.id)).data;
  assert.deepEqual([waiting.id, waiting.status, waiting.statusText], [endpoint, 3, "sending"]);
  assert.equal(Math.floor((waiting.nextAttempt - retry.timestamp) / 60_000), 5);
  const stats = (counts) => ({ success: 0, pending: 0, sending: 0, fail: 0, canceled: 0, ...counts });
  assert.deepEqual(await svix.endpoint.getStats(app, endpoint), stats({ sending: 1 }));

  await svix.endpoint.patch(app, endpoint, { disabled: true });
  const withStatus = async (status) => ids(await messageAttempt.listAttemptedMessages(app, endpoint, { status }));
  assert.deepEqual(await Promise.all([0, 1, 2, 3, 4].map(withStatus)), [[], [], [message.id], [], []]);
  await svix.endpoint.patch(app, endpoint, { disabled: false });
  got.status = 204;
  const task = await svix.endpoint.recover(app, endpoint, { since: message.timestamp });
  assert.deepEqual([task.status, task.task], ["running", "endpoint.recover"]);
  const [recovered] = (await attempts(3)).data;
  assert.deepEqual([recovered.status, recovered.triggerType], [0, 1]);
  assert.deepEqual(await svix.endpoint.getStats(app, endpoint), stats({ success: 1 }));
  assert.deepEqual(await svix.endpoint.getStats(app, endpoint, { until: message.timestamp }), stats({}));

  for (const list of [(options) => messageAttempt.listByEndpoint(app, endpoint, options), (options) => messageAttempt.listByMsg(app, message.id, { endpointId: endpoint, ...options })]) {
    await checkPaging(list, [recovered.id, retry.id, failed.id]);
    assert.deepEqual(ids(await list({ status: 0 })), [recovered.id]);
    assert.deepEqual(ids(await list({ statusCodeClass: 500 })), [retry.id, failed.id]);
    assert.deepEqual(ids(await list({ after: failed.timestamp, before: recovered.timestamp })), [retry.id]);
    assert.equal((await list({ withContent: false })).data[1].response, "{}");
  }
  assert.deepEqual((await attempts(3, { withMsg: true })).data[0].msg.payload, paid().payload);

  await messageAttempt.expungeContent(app, message.id, failed.id);
  assert.deepEqual((await attempts(3)).data.map((attempt) => attempt.response), ["", "answer 500", ""]);
  const other = await svix.message.create(app, paid());
  assert.equal(await refusal(messageAttempt.get(app, other.id, retry.id)), "404 not_found");
});

test("an example comes from the type's schema", async (t) => {
  const { app, got, endpoint } = await scene(t);
  const message = await svix.endpoint.sendExample(app, endpoint, { eventType: own("invoice.paid") });
  const { headers, body } = await got.request(1);
  assert.deepEqual([headers["svix-id"], body, message.payload], [message.id, '{"amount":1}', { amount: 1 }]);
});

test("the portal", async () => {
  const uid = own("portal");
  const { url, token } = await svix.authentication.appPortalAccess(uid, { application: { name: "Portal", uid } });
  const opened = await fetch(url, { redirect: "manual" });
  const visit = () => fetch(new URL("/", url), { headers: { cookie: opened.headers.getSetCookie()[0].split(";")[0] }, redirect: "manual" });
  assert.match((await visit()).headers.get("location"), new RegExp(`^/tenants/${(await svix.application.get(uid)).id}`));
  assert.equal(await refusal(client(token).application.get(uid)), "401 authentication_failed");
  assert.equal(await refusal(svix.authentication.logout()), "401 authentication_failed");
  await client(token).authentication.logout();
  assert.deepEqual([(await fetch(url, { redirect: "manual" })).status, (await visit()).status], [401, 401]);
});

test("what cannot be honoured is refused", async (t) => {
  const { app, got, endpoint } = await scene(t);
  const { application, message, eventType } = svix;
  for (const [expected, call] of [
    ["401 authentication_failed", () => client("wrong").application.list()],
    ["404 not_found", () => message.create("nobody", paid())],
    ["404 not_found", () => application.get("_system")],
    ["404 not_found", () => message.get(app, "1")],
    ["422 query.limit", () => application.list({ limit: 251 })],
    ["422 query.iterator", () => message.list(app, { iterator: "nonsense" })],
    ["422 query.exclude_apps_with_no_endpoints", () => application.list({ excludeAppsWithNoEndpoints: true })],
    ["422 body.name", () => application.create({ name: "" })],
    ["422 body.uid", () => application.create({ name: "A", uid: "app_mine" })],
    ["422 body.throttleRate", () => application.create({ name: "A", [names.rate]: 5 })],
    ["422 body.url", () => svix.endpoint.create(app, { url: "nonsense" })],
    ["422 body.channels", () => svix.endpoint.create(app, { url: got.url, channels: ["a b"] })],
    ["422 body.throttleRate", () => svix.endpoint.patch(app, endpoint, { [names.rate]: -1 })],
    ["422 body.headers", () => svix.endpoint[names.setHeaders](app, endpoint, { headers: { "Svix-Id": "mine" } })],
    ["422 body.key", () => svix.endpoint.rotateSecret(app, endpoint, { key: "short" })],
    ["422 body.exampleIndex", () => svix.endpoint.sendExample(app, endpoint, { eventType: "a", exampleIndex: 1 })],
    ["422 body.eventType", () => message.create(app, paid({ eventType: "a b" }))],
    ["422 body.payload", () => message.create(app, paid({ payload: [1] }))],
    ["422 body.deliverAt", () => message.create(app, paid({ deliverAt: new Date(Date.now() + 3_600_000) }))],
    ["422 body.transformationsParams", () => message.create(app, paid({ transformationsParams: { mine: 1 } }))],
    ["422 body.transformationsParams.headers", () => message.create(app, sdk.messageInRaw("a", "1", "text/plain"))],
    ["422 body.transformationsParams.rawPayload", () => message.create(app, sdk.messageInRaw("a", "<a/>"))],
    ["422 body.application.uid", () => message.create("nobody", paid({ application: { name: "A", uid: "somebody" } }))],
    ["422 body.name", () => eventType.create({ name: "a b", description: "" })],
    ["422 body.featureFlags", () => eventType.create({ name: own("hidden"), description: "", featureFlags: ["beta"] })],
    ["422 body.schemas", () => eventType.create({ name: own("twice"), description: "", schemas: { 1: {}, 2: {} } })],
    ["422 body.capabilities", () => svix.authentication.appPortalAccess(app, { capabilities: ["ViewBase", "CreateAttempts"] })],
    ["501 not_implemented", () => svix.endpoint.replayMissing(app, endpoint, { since: new Date() })],
    ["501 not_implemented", () => message.expungeAllContents(app)],
    ["501 not_implemented", () => eventType.importOpenapi({ spec: {} })],
    ["501 not_implemented", () => svix.backgroundTask.list()],
    ["501 not_implemented", () => svix.ingest.source.list()],
  ]) {
    assert.equal(await refusal(call()), expected, String(call));
  }
  assert.deepEqual(ids(await message.list(app)), []);
});

test("every operation has been driven", async () => {
  await svix.health.get();
  // The package has no method for this one.
  await request("/api/v1/health/ping");
  const [app, endpoint, message] = ["/app/*", "/app/*/endpoint/*", "/app/*/msg/*"];
  const operations = Object.entries({
    "/app": "GET POST", [app]: "GET PUT PATCH DELETE",
    [`${app}/endpoint`]: "GET POST", [endpoint]: "GET PUT PATCH DELETE", [`${endpoint}/headers`]: "GET PUT PATCH", [`${endpoint}/secret`]: "GET",
    [`${endpoint}/secret/rotate`]: "POST", [`${endpoint}/stats`]: "GET", [`${endpoint}/recover`]: "POST", [`${endpoint}/send-example`]: "POST",
    [`${app}/msg`]: "GET POST", [message]: "GET", [`${message}/content`]: "DELETE",
    [`${app}/attempt/endpoint/*`]: "GET", [`${app}/attempt/msg/*`]: "GET", [`${endpoint}/msg`]: "GET", [`${message}/endpoint`]: "GET",
    [`${message}/attempt/*`]: "GET", [`${message}/attempt/*/content`]: "DELETE", [`${message}/endpoint/*/resend`]: "POST",
    "/event-type": "GET POST", "/event-type/*": "GET PUT PATCH DELETE",
    "/auth/app-portal-access/*": "POST", "/auth/logout": "POST", "/health": "GET", "/health/ping": "GET",
  }).flatMap(([path, methods]) => methods.split(" ").map((method) => `${method} /api/v1${path}`));
  assert.equal(operations.length, 41);
  const driven = (operation) => succeeded.some((seen) => new RegExp(`^${operation.replaceAll("*", "[^/]+")}$`).test(seen));
  assert.deepEqual(operations.filter((operation) => !driven(operation)), []);
});
