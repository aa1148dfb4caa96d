import { expect, onTestFinished } from "vitest";
import { AUDIT_PATH } from "../../../src/http/routes.ts";
import { acknowledge } from "../../../src/http/verifier/gateway.ts";
import { startVerifier } from "../../../src/library/verifier.ts";
import { httpServer } from "../../support/deployment.ts";
import { tempDir } from "../../support/temp.ts";
import type { Scene } from "./scene.ts";

/** A verifier for a scene that remembers all that it hears. */
export async function witnessVerifier({ path }: Scene) {
  const heard = { audits: 0, pseudonyms: [] as string[] };
  const url = await httpServer((request, response) => {
    if (request.url?.startsWith(AUDIT_PATH)) heard.audits++;
    guard.middleware(request, response, () => {
      heard.pseudonyms.push(request.lara?.pseudonym ?? "");
      acknowledge(request, response);
    });
  });
  const guard = await startVerifier({
    caKey: path("ca/ca.pub"),
    list: path("current.list"),
    state: `${tempDir()}/state`,
    origin: url,
  });
  onTestFinished(() => guard.close());

  const expectNoReuse = (): void =>
    expect(new Set(heard.pseudonyms).size, "a pseudonym was reused").toBe(heard.pseudonyms.length);
  return { url, heard, expectNoReuse };
}
