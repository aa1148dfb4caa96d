// Keeps many connections busy with one request, each sent again as soon as it ends. It ignores Retry-After.
import { Agent, request } from "node:http";

const { url, path, body, connections } = JSON.parse(process.argv[2]);
const options = {
  agent: new Agent({ keepAlive: true }),
  method: body ? "POST" : "GET",
  headers: { "content-type": "application/octet-stream" },
};
const answers = { answered: 0, rationed: 0, dropped: 0 };

const once = () =>
  new Promise((resolve) => {
    request(url + path, options, (response) =>
      response.resume().on("close", () => resolve(response.statusCode === 429 ? "rationed" : "answered")),
    )
      .on("error", () => resolve("dropped"))
      .end(Buffer.from(body, "hex"));
  });

for (let i = 0; i < connections; i++) {
  (async () => {
    for (;;) answers[await once()]++;
  })();
}
setTimeout(() => process.send("flooding"), 1000 + connections / 2);
process.on("message", () => process.send(answers)).on("disconnect", () => process.exit());
