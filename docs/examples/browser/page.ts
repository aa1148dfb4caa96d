// The member's page.
import { BadInput, createClient, OutOfPseudonyms, Revoked, VerifierMisbehaved } from "lara-auth/browser";
import { busy, element, takeFragment, tell } from "./dom.ts";

const { ca, box, wallet, every, maxLength } = await (await fetch("/settings")).json();
const client = createClient({ wallet });
const text = element<HTMLTextAreaElement>("text");

async function join(invitation: string) {
  // The page names the CA itself, or a stranger's link could enrol this browser with the stranger's.
  await client.enrol(ca, invitation);
  void navigator.storage?.persist?.();
  tell("good", "You have joined.", "Your membership is kept in this browser. Bookmark the page.");
}

async function send() {
  if (text.value.length > maxLength)
    return tell(
      "bad",
      "Too long.",
      `That is ${text.value.length} characters, and the box takes ${maxLength}.`,
    );
  const response = await client.fetch(`${box}/messages`, { method: "POST", body: text.value });
  if (!response.ok)
    return tell("bad", "The box did not take it.", `It answered with status ${response.status}.`);
  text.value = "";
  tell("good", "Sent.", "It went under a pseudonym that will never be used again.");
}

/** Runs at random times, never because a message failed: the box could make one fail. */
async function renew() {
  // A revoked member gets no pseudonyms for later epochs, and can then hear of it only from the CA.
  const onError = (error: Error) => error instanceof Revoked && explain(error);
  await client.keepRenewed({ ca, every, onRenewal: render, onError });
}

function explain(error: Error) {
  if (error instanceof Revoked)
    tell(
      "bad",
      "You have been revoked.",
      "You can no longer write here. Nothing that you have typed here was sent.",
    );
  else if (error instanceof OutOfPseudonyms)
    tell(
      "bad",
      "Not sent: you are out of pseudonyms.",
      "Leave this page open and it will fetch more at a random time. Try again later.",
    );
  else if (error instanceof VerifierMisbehaved)
    tell(
      "bad",
      "The box broke the rules.",
      `That does not mean that you are revoked. Tell whoever invited you: ${error.message}.`,
    );
  else tell("bad", "That did not work.", `The cause: ${error.message}.`);
}

// The rest is the page.

const walletStatus = () =>
  client.status().catch((error) => {
    if (error instanceof BadInput) return undefined;
    throw error;
  });

const forget = () =>
  new Promise((resolve) => indexedDB.deleteDatabase(wallet).addEventListener("success", resolve));

let renewing = false;

async function render() {
  const status = await walletStatus();
  const member = status !== undefined && status.epochs.length > 0;
  // A revoked member's draft stays, to be copied.
  element("form").hidden = !member || (status.revoked && text.value === "");
  element("send").hidden = Boolean(status?.revoked);
  element("forget").hidden = status === undefined;
  element("wallet").textContent =
    member && !status.revoked ? `${status.remaining.toLocaleString("en")} one-time pseudonyms left` : "";
  if (status?.revoked) explain(new Revoked({ message: "" }));
  else if (member && !renewing) {
    renewing = true;
    await renew();
  }
  return member;
}

async function arrive() {
  const invitation = takeFragment();
  const before = await walletStatus();
  if (invitation && before?.epochs.length) {
    tell(
      "",
      "This browser holds a membership already.",
      "The link was not used. To use it, first remove the membership below.",
    );
  } else if (invitation) {
    tell("", "Joining…");
    await join(invitation).catch(async (error) => {
      // After a lost answer the empty wallet is needed to finish. After a refusal it is only in the way.
      const refused = error instanceof BadInput || error instanceof Revoked;
      if (refused && !before) await forget();
      tell(
        "bad",
        "You have not joined.",
        `The cause: ${error.message}.${refused ? "" : " Open the link again."}`,
      );
    });
  }
  if (!(await render()) && !invitation)
    tell(
      "",
      "You need an invitation.",
      "Open the link that you were sent, or ask whoever runs this box for one.",
    );
}

element("form").onsubmit = (event) => {
  event.preventDefault();
  busy(element("send"), async () => {
    tell("", "Sending…");
    await send().catch(explain);
    await render();
  });
};
element("forget").onclick = async () => {
  if (!confirm("You will need a new invitation to write again. Remove the membership?")) return;
  await forget();
  location.reload();
};
addEventListener("hashchange", () => arrive().catch(explain));
await arrive().catch(explain);
