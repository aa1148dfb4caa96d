import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";

/** Acquires a scoped resource for code that uses Promises. `close` releases it. */
export async function acquire<A, E>(
  resource: Effect.Effect<A, E, Scope.Scope>,
): Promise<{ readonly value: A; close(): Promise<void> }> {
  const scope = Scope.makeUnsafe();
  const close = (): Promise<void> => Effect.runPromise(Scope.close(scope, Exit.void));
  try {
    return { value: await Effect.runPromise(Scope.provide(resource, scope)), close };
  } catch (error) {
    await close();
    throw error;
  }
}
