// Prints what the package makes of each request in requests.json.
import { readFileSync } from "node:fs";
import { verifyWebhook, WebhookVerificationError } from "hookline";

/** @type {{profile: import("hookline").Profile, secrets: string[], headers: Record<string, string[]>, body: string, now: number}[]} */
const requests = JSON.parse(readFileSync("requests.json", "utf8"));
const results = requests.map(({ profile, secrets, headers, body, now }) => {
  try {
    const event = verifyWebhook(Buffer.from(body, "base64"), headers, secrets, { profile, now: new Date(now) });
    const { id, deliveryId, type, data } = event;
    return { id, deliveryId, type, data, time: event.time?.getTime(), sentAt: event.sentAt.getTime() };
  } catch (error) {
    if (error instanceof WebhookVerificationError) return { refused: error.reason, header: error.header };
    if (error instanceof TypeError && error.message.includes("secret")) return { refused: "secret" };
    throw error;
  }
});
console.log(JSON.stringify(results));
