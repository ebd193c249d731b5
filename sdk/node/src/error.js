"use strict";

const summaries = {
  header: "missing or malformed header",
  signature: "signature mismatch",
  timestamp: "timestamp outside the tolerance",
};

class WebhookVerificationError extends Error {
  /**
   * @param {keyof typeof summaries} reason
   * @param {string} header
   * @param {string} detail
   */
  constructor(reason, header, detail) {
    super(`${summaries[reason]}: ${header} ${detail}`);
    this.name = "WebhookVerificationError";
    this.reason = reason;
    this.header = header;
  }
}

module.exports = { WebhookVerificationError };
