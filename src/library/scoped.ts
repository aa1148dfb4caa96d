import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Logger from "effect/Logger";
import * as Scope from "effect/Scope";
import { orUndefined } from "../base/errors.ts";

/** Takes a log's lines. `console` is one, and so are the loggers of pino and winston. */
export interface Log {
  /** An ordinary event, such as a new list. */
  info(message: string): void;
  /** Something that an operator should look at. */
  warn(message: string): void;
  /** A failure. */
  error(message: string): void;
}

/** Where the Promise API logs. The Effect API uses the caller's Effect logger. */
export interface Logging {
  /** Takes every line, in place of standard error. */
  readonly logger?: Log | undefined;
}

const METHODS: Readonly<Record<string, keyof Log>> = { Fatal: "error", Error: "error", Warn: "warn" };

/** Runs an effect with its log sent where the options say. */
export function logged<A, E, R>(effect: Effect.Effect<A, E, R>, { logger }: Logging): Effect.Effect<A, E, R> {
  if (!logger) return Effect.provideService(effect, Logger.LogToStderr, true);
  const forward = Logger.make(({ logLevel, message }) =>
    // A logger that throws must not stop a verifier from following its lists.
    orUndefined(() => logger[METHODS[logLevel] ?? "info"]([message].flat().join(" "))),
  );
  return Effect.provideService(effect, Logger.CurrentLoggers, new Set([forward]));
}

/** Acquires a scoped resource for code that uses Promises. `close` releases it. */
export async function acquire<A, E>(
  resource: Effect.Effect<A, E, Scope.Scope>,
  options: Logging = {},
): Promise<{ readonly value: A; close(): Promise<void> }> {
  const scope = Scope.makeUnsafe();
  const close = (): Promise<void> => Effect.runPromise(logged(Scope.close(scope, Exit.void), options));
  try {
    return { value: await Effect.runPromise(logged(Scope.provide(resource, scope), options)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Runs an effect as `fetch` would run: an abort stops it, and rejects with the signal's reason. */
export async function runAbortable<A, E>(effect: Effect.Effect<A, E>, signal?: AbortSignal): Promise<A> {
  signal?.throwIfAborted();
  return Effect.runPromise(effect, { signal }).catch((error: unknown) => {
    throw signal?.aborted ? signal.reason : error;
  });
}
