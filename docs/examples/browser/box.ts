// The box and its moderator's desk. They see pseudonyms, and hold a token that can only revoke by one.
import { createHash, timingSafeEqual } from "node:crypto";
import { appendFileSync, readFileSync } from "node:fs";
import express from "express";
import type { OpenCa } from "lara-auth/authority";
import type { Guard } from "lara-auth/verifier";

export const MAX_LENGTH = 5000;
const MAX_MESSAGES = 10_000;

/** A line of the journal. It has no time and no address. */
type Entry = { text: string; pseudonym: string } | { revoked: number };

const digest = (text: string) => createHash("sha256").update(text).digest();

/** The routes for members and for the moderator, whose password is `key`. `file` keeps the messages. */
export function suggestionBox(file: string, verifier: Guard, ca: OpenCa, key: string) {
  const messages: Array<{ text: string; pseudonym: string }> = [];
  const revoked = new Set<number>();
  const apply = (entry: Entry) => ("text" in entry ? messages.push(entry) : revoked.add(entry.revoked));
  function record(entry: Entry) {
    // The line end comes first, so that an entry which a crash cut short spoils no other.
    appendFileSync(file, `\n${JSON.stringify(entry)}`, { flush: true });
    apply(entry);
  }
  for (const line of readFileSync(file, { encoding: "utf8", flag: "a+" }).split("\n")) {
    try {
      if (line) apply(JSON.parse(line));
    } catch {
      console.error(`${file} has a damaged line, which was skipped`);
    }
  }

  const box = express();
  box.use(verifier.middleware);
  box.post("/messages", express.text({ type: "*/*", limit: 3 * MAX_LENGTH }), (request, response) => {
    const text = request.body;
    if (typeof text !== "string" || text.trim() === "" || !request.lara) return void response.sendStatus(400);
    if (messages.length >= MAX_MESSAGES) return void response.sendStatus(507);
    record({ text, pseudonym: request.lara.pseudonym });
    response.sendStatus(204);
  });

  const desk = express.Router();
  desk.use("/messages", (request, response, next) => {
    if (timingSafeEqual(digest(request.headers.authorization ?? ""), digest(`Bearer ${key}`))) return next();
    response.status(401).json({ message: "open the moderator's link, which the box prints when it starts" });
  });
  // Only the message whose button was pressed is marked. Nothing here knows the author's others.
  desk.get("/messages", (_request, response) => {
    response.json(messages.map(({ text }, id) => ({ id, text, revoked: revoked.has(id) })));
  });
  desk.post("/messages/:id/revoke", async (request, response) => {
    const id = Number(request.params.id);
    if (!messages[id]) return void response.status(404).json({ message: "there is no such message" });
    try {
      const { list } = await ca.revokePseudonyms([messages[id].pseudonym]);
      await verifier.waitForList(list?.sequence ?? 0, { signal: AbortSignal.timeout(60_000) });
      record({ revoked: id });
      response.json({});
    } catch (error) {
      response.status(502).json({ message: (error as Error).message });
    }
  });

  return { box, desk };
}
