import assert from "node:assert/strict";
import { createServer } from "node:http";
import { once } from "node:events";
import { setTimeout as pause } from "node:timers/promises";

const { SVIX_MAJOR: major, SVIX_SERVER_URL: serverUrl, SVIX_TOKEN: token } = process.env;
export const sdk = await import(`svix-${major}`);

// The names that differ between the two major versions.
export const names = major === "1"
  ? { upsert: "update", setHeaders: "updateHeaders", types: "filterTypes", rate: "rateLimit" }
  : { upsert: "upsert", setHeaders: "setHeaders", types: "eventTypes", rate: "throttleRate" };

// The catalog and the uids of applications belong to the whole server, which both versions use.
export const own = (name) => `v${major}.${name}`;

// Each request that succeeded, as its method and path.
export const succeeded = [];

export async function request(target, init = { method: "GET" }) {
  const url = new URL(target, serverUrl);
  const response = await fetch(url, init);
  if (response.ok) succeeded.push(`${init.method} ${url.pathname}`);
  return response;
}

export const client = (key = token) => new sdk.Svix(key, { serverUrl, fetch: request });

export async function until(read, holds) {
  for (;;) {
    const value = await read();
    if (holds(value)) return value;
    await pause(20);
  }
}

// refusal returns the status of a request that must fail, with its code or the place of its fault.
export async function refusal(call) {
  const error = await call.then(() => assert.fail("it was accepted"), (thrown) => thrown);
  assert.ok(error instanceof sdk.ApiException, error);
  const body = typeof error.body === "string" ? JSON.parse(error.body) : error.body;
  if (error.code === 422) {
    assert.ok(body.detail[0].msg && body.detail[0].type);
    return `422 ${body.detail[0].loc.join(".")}`;
  }
  assert.equal(typeof body.detail, "string");
  return `${error.code} ${body.code}`;
}

// receiver answers with its status, and keeps the requests.
export async function receiver(t) {
  const state = { status: 200, requests: [] };
  const server = createServer(async (incoming, response) => {
    state.requests.push({ headers: incoming.headers, body: Buffer.concat(await incoming.toArray()).toString() });
    response.writeHead(state.status).end(`answer ${state.status}`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  state.url = `http://127.0.0.1:${server.address().port}/`;
  state.request = async (n) => (await until(() => state.requests, (all) => all.length >= n))[n - 1];
  return state;
}

// checkPaging goes through a list two at a time, and back again.
export async function checkPaging(list, expected, key = (item) => item.id) {
  const pages = [await list({ limit: 2 })];
  while (!pages.at(-1).done) pages.push(await list({ limit: 2, iterator: pages.at(-1).iterator }));
  assert.deepEqual(pages.flatMap((page) => page.data.map(key)), expected);
  assert.equal(pages.length, Math.ceil(expected.length / 2));
  for (let i = pages.length - 1; i > 0; i--) {
    const before = await list({ limit: 2, iterator: pages[i].prevIterator });
    assert.deepEqual(before.data.map(key), pages[i - 1].data.map(key));
    assert.equal(before.done, i === 1);
  }
}
