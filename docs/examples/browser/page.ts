import { BadInput, createClient, Revoked } from "lara-auth/browser";

const { service, wallet } = await (await fetch("/settings")).json();
const client = createClient({ wallet });

async function enrol() {
  const invitation = await administrator("invite");
  const { name, remaining } = await client.enrol("/ca", invitation);
  tell("Enrolled", `The CA issued ${remaining} one-time pseudonyms to ${name}.`);
}

async function authenticate() {
  try {
    const response = await client.fetch(`${service}/whoami`);
    const { pseudonym } = await response.json();
    tell("Admitted", `The service saw only a new pseudonym: ${pseudonym.slice(8, 28)}…`);
  } catch (error) {
    if (!(error instanceof Revoked)) throw error;
    tell("Revoked", "The CA's signed list proves it. No pseudonym was shown, and the request never left.");
  }
}

async function revoke() {
  const { name } = await client.status();
  const { sequence } = await administrator("revoke", { name });
  tell("Published", `List ${sequence} revokes ${name}. The wallet does not know yet: authenticate again.`);
}

async function forget() {
  await new Promise((resolve) => indexedDB.deleteDatabase(wallet).addEventListener("success", resolve));
  element("log").replaceChildren();
}

// The rest is the page.

const element = (id: string) => document.getElementById(id) as HTMLButtonElement;
const actions = { enrol, authenticate, revoke, forget };

async function administrator(order: string, body = {}) {
  const headers = { "content-type": "application/json" };
  const response = await fetch(`/admin/${order}`, { method: "POST", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function tell(outcome: string, detail: string) {
  const item = Object.assign(document.createElement("li"), { className: outcome.toLowerCase() });
  item.append(Object.assign(document.createElement("b"), { textContent: outcome }), detail);
  element("log").append(item);
}

async function render() {
  const status = await client.status().catch((error) => {
    if (error instanceof BadInput) return undefined;
    throw error;
  });
  element("name").textContent = status?.name ?? "nobody yet";
  element("remaining").textContent = `${status?.remaining ?? 0}`;
  element("state").textContent = status ? (status.revoked ? "revoked" : "ready") : "empty";
  for (const id of Object.keys(actions)) element(id).disabled = (id === "enrol") === Boolean(status);
}

for (const [id, action] of Object.entries(actions)) {
  element(id).onclick = async () => {
    for (const other of Object.keys(actions)) element(other).disabled = true;
    await action().catch((error) => tell("Failed", error.message));
    await render();
  };
}
addEventListener("focus", render);
await render();
