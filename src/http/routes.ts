/** The verifier's own routes are under this path. They need no authentication. */
export const WELL_KNOWN = "/.well-known/lara/";

/** Answers 401 with a challenge, as a protected route does, so a client need not name its target yet. */
export const CHALLENGE_PATH = `${WELL_KNOWN}challenge`;

/** Followed by a list's id, a slash and a query, both in base64url. */
export const AUDIT_PATH = `${WELL_KNOWN}audit/`;

/** Answers 200 when a list is in force, and 503 before. */
export const HEALTH_PATH = `${WELL_KNOWN}health`;

/** A page that tells a person what a protected site is, and how to get in. */
export const ABOUT_PATH = `${WELL_KNOWN}about`;

/** Where the operator's own proxy asks whether a request may pass. */
export const FORWARD_AUTH_PATH = `${WELL_KNOWN}auth`;

/** The header in which the gateway tells the application who was admitted. */
export const PSEUDONYM_HEADER = "lara-pseudonym";

/** How long the CA holds a request for a list newer than its own. */
export const LIST_WAIT_SECONDS = 20;

/** The time allowed for a download, beyond the time allowed for any answer: 256 bytes a millisecond. */
export const transferMilliseconds = (bytes: number): number => Math.ceil(bytes / 256);
