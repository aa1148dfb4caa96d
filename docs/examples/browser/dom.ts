// What the two pages share.
export const element = <E = HTMLElement>(id: string) => document.getElementById(id) as E;

/** Says how things stand, to the eye and to a screen reader. */
export function tell(tone: "good" | "bad" | "", title: string, detail = "") {
  element("notice").className = tone;
  const heading = Object.assign(document.createElement("strong"), { textContent: title });
  element("notice").replaceChildren(heading, detail);
}

/** Runs a button's work once at a time. Unlike a disabled button, this one keeps the keyboard's focus. */
export async function busy(button: HTMLElement, work: () => Promise<void>) {
  if (button.getAttribute("aria-disabled") === "true") return;
  button.setAttribute("aria-disabled", "true");
  await work().finally(() => button.removeAttribute("aria-disabled"));
}

/** Takes the secret in the address's fragment, and leaves it neither on the screen nor behind the Back button. */
export function takeFragment(): string {
  const fragment = location.hash.slice(1);
  if (fragment) history.replaceState(null, "", location.pathname);
  return fragment;
}
