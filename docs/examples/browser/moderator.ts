// The moderator's page.
import { busy, element, takeFragment, tell } from "./dom.ts";

async function call(method: string, path: string) {
  const response = await fetch(path, {
    method,
    headers: { authorization: `Bearer ${sessionStorage.getItem("key")}` },
  });
  if (!response.ok) throw new Error((await response.json()).message);
  return response.json();
}

const failed = (error: Error) => tell("bad", "That did not work.", `The cause: ${error.message}.`);

function show({ id, text, revoked }: { id: number; text: string; revoked: boolean }) {
  const item = element<HTMLTemplateElement>("message").content.cloneNode(true) as DocumentFragment;
  const words = Object.assign(item.querySelector("p") as HTMLElement, {
    id: `message-${id}`,
    textContent: text,
  });
  const button = item.querySelector("button") as HTMLElement;
  function label() {
    button.textContent = revoked ? "Author revoked" : "Revoke the author";
    button.setAttribute("aria-disabled", `${revoked}`);
  }
  async function revoke() {
    if (!confirm("Shut this author out for good? It cannot be undone.")) return;
    await call("POST", `/messages/${id}/revoke`);
    revoked = true;
    tell("good", "The author is revoked.", "The box refuses them from now on.");
  }
  button.setAttribute("aria-describedby", words.id);
  button.onclick = () => busy(button, () => revoke().catch(failed)).then(() => revoked && label());
  label();
  return item;
}

async function refresh() {
  const key = takeFragment();
  if (key) sessionStorage.setItem("key", key);
  const messages = await call("GET", "/messages");
  element("messages").replaceChildren(...messages.reverse().map(show));
  tell("", `${messages.length} so far`);
}

element("refresh").onclick = () => refresh().catch(failed);
addEventListener("hashchange", () => refresh().catch(failed));
await refresh().catch(failed);
