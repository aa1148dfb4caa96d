import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Logger from "effect/Logger";
import * as Scope from "effect/Scope";

/** Acquires a scoped resource for code that uses Promises. `close` releases it. It logs to standard error. */
export async function acquire<A, E>(
  resource: Effect.Effect<A, E, Scope.Scope>,
): Promise<{ readonly value: A; close(): Promise<void> }> {
  const scope = Scope.makeUnsafe();
  const close = (): Promise<void> => Effect.runPromise(Scope.close(scope, Exit.void));
  const acquired = resource.pipe(Scope.provide(scope), Effect.provideService(Logger.LogToStderr, true));
  try {
    return { value: await Effect.runPromise(acquired), close };
  } catch (error) {
    await close();
    throw error;
  }
}
