import { expect, test } from "vitest";
import { useChromium } from "./chromium.ts";
import { site, visit } from "./site.ts";

const profile = useChromium();

test("a page proves its tokens for two layers and for three, and learns of its revocation from the top one", async () => {
  const { page, origin, ca, verifier, distribute } = await site(await profile(), 8, { encoder: "layered" });
  const proofs: number[] = [];
  const { url } = await verifier({ allowOrigins: [origin] }, ({ headers: { authorization } }) => {
    const presentation = /presentation="(.*)"/.exec(authorization ?? "")?.[1];
    // Less the version, the list's id, the nonce and the certificate.
    if (presentation) proofs.push(Buffer.from(presentation, "base64url").length - 183);
  });
  for (const _layers of [2, 3]) {
    await ca.publish();
    await distribute();
    expect(await visit(page, url)).toMatchObject({ status: 200 });
  }
  await ca.revoke("alice");
  await distribute();
  expect(await visit(page, url)).toMatchObject({ error: "Revoked" });
  expect(proofs).toEqual([112, 144]);
});
