// Prints the verdict on each request in requests.json, by the verifier in the folder that the request names.
import { readFileSync } from "node:fs";

/** @type {{verifier: string, secret: string, headers: Record<string, string>, body: string}[]} */
const requests = JSON.parse(readFileSync("requests.json", "utf8"));
const verdicts = requests.map(async (r) => {
  const { verify } = await import(`./${r.verifier}/verifier.mjs`);
  return verify(r.secret, r.headers, Buffer.from(r.body));
});
console.log(JSON.stringify(await Promise.all(verdicts)));
