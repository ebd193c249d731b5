// Prints the manual's Node verifier's verdict on each request in the JSON list on standard input.
import { json } from "node:stream/consumers";
import { verifyWebhook } from "./verifier.mjs";

/** @type {{secret: string, headers: Record<string, string>, body: string}[]} */
const requests = await json(process.stdin);
const verdicts = requests.map((r) => verifyWebhook(r.secret, r.headers, Buffer.from(r.body, "base64")));
console.log(JSON.stringify(verdicts));
