/** The built-in profile whose format the sender uses. */
export type Profile = "standard" | "svix" | "trainar" | "lms" | "opentrain" | "opentrain-partner" | "h";

/** A request's headers, as Node, Express or the Fetch API give them. Their names may be in any case. */
export type WebhookHeaders = Record<string, string | readonly string[] | undefined> | Iterable<readonly [string, string]>;

export interface VerifyOptions {
  /** The default is "standard". */
  profile?: Profile;
  /** How far the request's timestamp may lie before or after the present. The default is 300. */
  toleranceSeconds?: number;
  /** The present, for tests or for checking a stored request. */
  now?: Date;
}

/** A verified request. Only the signature decides whether it is accepted, so a field that the body lacks is undefined. */
export interface WebhookEvent<Data = unknown> {
  /** The value to deduplicate on: retries and redeliveries keep it. The lms profile has none. */
  id: string | undefined;
  /** The delivery's ID, with the opentrain profiles. It is the one field that is not signed. */
  deliveryId: string | undefined;
  /** The event type, such as "invoice.paid". The svix profile has none. */
  type: string | undefined;
  /** When the event happened. The lms and svix profiles do not say. */
  time: Date | undefined;
  /** When this attempt was signed. */
  sentAt: Date;
  /** The payload. Its type is the caller's claim, and is not checked. Read integers beyond 2^53 from `body`. */
  data: Data;
  /** The whole body. */
  body: Uint8Array;
}

/** The request is not genuine. The message quotes no secret and nothing from the request, so it is safe to log or send back. */
export class WebhookVerificationError extends Error {
  constructor(reason: WebhookVerificationError["reason"], header: string, detail: string);
  /** A header is missing or malformed, no signature matches, or the signature is right but too old or too new. */
  readonly reason: "header" | "signature" | "timestamp";
  /** The header that failed the check. */
  readonly header: string;
}

/**
 * Checks a request's signature and timestamp, and returns its event.
 *
 * @param body The bytes as they arrived. JSON that was parsed and written again no longer matches.
 * @param secret The endpoint's secret or its Ed25519 public key. During a rotation, list the old and the new one.
 * @throws {WebhookVerificationError} If the request is not genuine.
 * @throws {TypeError} If the receiver's own arguments are wrong, as with an empty secret.
 */
export function verifyWebhook<Data = unknown>(
  body: Uint8Array | ArrayBuffer | string,
  headers: WebhookHeaders,
  secret: string | readonly string[],
  options?: VerifyOptions,
): WebhookEvent<Data>;
