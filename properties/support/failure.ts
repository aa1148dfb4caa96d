/** The tagged error with which a promise must reject. */
export const failureOf = (
  promise: Promise<unknown>,
): Promise<{ _tag: string; message: string; reason?: string }> =>
  promise.then(
    () => Promise.reject(new Error("it succeeded")),
    (error) => error,
  );

/** The tag of that error. */
export const tagOf = async (promise: Promise<unknown>): Promise<string> => (await failureOf(promise))._tag;
