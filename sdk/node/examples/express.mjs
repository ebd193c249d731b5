// Run with: WEBHOOK_SECRET=whsec_... node express.mjs
import express from "express";
import { verifyWebhook, WebhookVerificationError } from "hookline";

const secret = process.env.WEBHOOK_SECRET ?? "";
const port = Number(process.env.PORT ?? 9000);
const app = express();

// This route needs the body's bytes, so it must come before any express.json().
app.post("/webhooks", express.raw({ type: "*/*", limit: "5mb" }), (req, res) => {
  try {
    const event = verifyWebhook(req.body ?? "", req.headers, secret);
    // Store the event here, and skip one whose ID you have already.
    console.log("received", event.id, event.type);
    res.sendStatus(204);
  } catch (error) {
    if (!(error instanceof WebhookVerificationError)) throw error;
    res.status(401).type("text").send(error.message);
  }
});

app.listen(port, "127.0.0.1", () => console.log(`Listening on http://127.0.0.1:${port}/webhooks`));
