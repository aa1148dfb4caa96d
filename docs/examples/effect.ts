// The three parties as Effects: resources close with their scope, and failures are in the types.
import { createServer } from "node:http";
import { Console, Effect } from "effect";
import { scopedAuthority } from "lara-auth/authority";
import { createClient } from "lara-auth/client";
import { scopedVerifier } from "lara-auth/verifier";
import { caKey, dir, list, listen, wallet } from "./setup.ts";

const server = createServer();
const origin = await listen(server);

const program = Effect.gen(function* () {
  const verifier = yield* scopedVerifier({ caKey, list, origin });
  server.on("request", (request, response) => {
    verifier.middleware(request, response, () => response.end(request.lara?.pseudonym));
  });

  const client = createClient({ wallet }).effect;
  const response = yield* client.fetch(origin);
  const pseudonym = yield* Effect.promise(() => response.text());

  const ca = yield* scopedAuthority({ dir });
  yield* Console.log(`the CA knows that this was ${(yield* ca.trace(pseudonym)).name}`);
  yield* ca.revoke(["bob"]).pipe(Effect.catchTag("BadInput", (error) => Console.log(error.message)));
});

await Effect.runPromise(Effect.scoped(program));
server.close();
