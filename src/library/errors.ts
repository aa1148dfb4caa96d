export { FAILURES, type Failure, Invalid } from "../list/invalid.ts";
export { BadInput, OutOfPseudonyms, Revoked, Unavailable, VerifierMisbehaved } from "../protocol/errors.ts";
