// What the Node and browser entry points both export.
export type { AttemptError, AttemptOptions, LinkError } from "../client/authenticate.ts";
export type { RenewalOptions } from "../client/auto-renewal.ts";
export type { EnrolmentError, WalletStatus } from "../client/enrolment.ts";
export type { StoreError } from "../client/wallet-store.ts";
export type { FetchOptions } from "../http/client/fetch.ts";
export type { Client, EffectClient, EnrolArguments, Renewals } from "./client-core.ts";
export * from "./errors.ts";
