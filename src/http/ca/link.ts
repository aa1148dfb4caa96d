// The CA's public routes, from the side of wallets and verifiers.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { toHex } from "../../base/bytes.ts";
import { BadInput, orUndefined, printable, Unavailable } from "../../base/errors.ts";
import type { Courier } from "../../client/enrolment.ts";
import { MAX_BODY_LENGTH } from "../../list/encoder.ts";
import type { Layer } from "../../list/layer.ts";
import { MAX_PREAMBLE_LENGTH } from "../../list/list.ts";
import { Revoked } from "../../protocol/errors.ts";
import {
  connection,
  type Limits,
  networkError,
  type Outgoing,
  readBody,
  send,
  Transport,
} from "../client/transport.ts";
import { LIST_WAIT_SECONDS, transferMilliseconds } from "../routes.ts";
import { under } from "../url.ts";

/** The CA's refusal, as the error that it would be in the CA's own process. */
function refusal(url: URL, status: number, body: Uint8Array): BadInput | Revoked | Unavailable {
  const { error, message: said }: Record<string, unknown> =
    orUndefined(() => JSON.parse(new TextDecoder().decode(body))) ?? {};
  if (typeof said !== "string")
    return new Unavailable({ message: `${url.origin} answered with status ${status}` });
  const message = printable(said.slice(0, 4096));
  if (status === 403 && error !== "Forbidden") return new Revoked({ message });
  return status < 500 && status !== 429 ? new BadInput({ message }) : new Unavailable({ message });
}

/** Sends one request to a CA, and returns the body of a success. */
export const callCa = Effect.fnUntraced(function* (url: URL, request: Outgoing, limits: Limits) {
  const response = yield* send(yield* connection, url, request, limits);
  const body = yield* readBody(url, response);
  return response.ok ? body : yield* refusal(url, response.status, body);
}, Effect.scoped);

/** Carries applications to the CA at `base`. */
export const httpCourier = (base: URL): Effect.Effect<Courier, never, Transport> =>
  Transport.useSync((transport) => (body, bytes) => {
    const request = { method: "POST", headers: { "content-type": "application/octet-stream" }, body };
    return callCa(under(base, "/grant"), request, {
      milliseconds: 120_000 + transferMilliseconds(bytes),
      bytes,
    }).pipe(Effect.provideService(Transport, transport));
  });

/** A download fails when nothing has come for this long. */
const STALL_SECONDS = 30;

/** A list or a layer, or undefined if the CA has none to send. */
const download = Effect.fnUntraced(function* (url: URL) {
  const bytes = MAX_PREAMBLE_LENGTH + MAX_BODY_LENGTH;
  const stalled = new Unavailable({ message: `${url.origin} stopped answering` });
  const limits = { milliseconds: transferMilliseconds(bytes), bytes };
  const { status, body } = yield* send(yield* connection, url, { method: "GET", headers: {} }, limits).pipe(
    Effect.timeoutOrElse({ duration: `${LIST_WAIT_SECONDS + STALL_SECONDS} seconds`, orElse: () => stalled }),
  );
  yield* Effect.addFinalizer(() => Effect.promise(async () => body?.cancel().catch(() => {})));
  if (status === 204) return undefined;
  if (status !== 200 || body === null) {
    return yield* new Unavailable({ message: `${url.origin} answered with status ${status}` });
  }
  return Stream.fromReadableStream({ evaluate: () => body, onError: networkError(url) }).pipe(
    Stream.timeoutOrElse({ duration: `${STALL_SECONDS} seconds`, orElse: () => Stream.fail(stalled) }),
  );
});

const rootsOf = (layers: readonly Layer[]): string => layers.map(({ root }) => toHex(root)).join(",");

/**
 * The CA's list as soon as it is numbered above `after`, or undefined if none comes for a while. It comes
 * without the layers that we `have`.
 */
export const fetchList = (base: URL, after: number, have: readonly Layer[] = []) =>
  download(under(base, `/list?after=${after}&have=${rootsOf(have)}`));

/** A merged layer that the CA's lists will name, unless we `have` them all. */
export const fetchLayer = (base: URL, have: readonly Layer[]) =>
  download(under(base, `/layer?have=${rootsOf(have)}`));
