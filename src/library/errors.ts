export { BadInput, Unavailable } from "../base/errors.ts";
export { FAILURES, type Failure, Invalid } from "../base/invalid.ts";
export { OutOfPseudonyms, Revoked, VerifierMisbehaved } from "../protocol/errors.ts";
