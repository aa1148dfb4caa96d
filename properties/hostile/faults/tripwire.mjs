// Preloaded into a real `lara` process. It logs each step that changes the world outside the process (an SQL
// statement, a file operation, a request, the final report), and sends the process SIGKILL at a chosen one.
//
// LARA_TRIPWIRE is JSON: { log, step?, milliseconds?, sockets? }. The step is a number, or the names of steps to
// pass in turn, of which the last is fatal. With no delay, the kill comes just before the step.
// With one, it comes from another thread, that long into the step, so it can land inside a commit or a write.
// It never comes later than the start of the next step, however loaded the machine is.
import { once } from "node:events";
import { openSync, promises, writeSync } from "node:fs";
import { ClientRequest, ServerResponse } from "node:http";
import { createRequire, syncBuiltinESMExports } from "node:module";
import { Socket } from "node:net";
import { isMainThread, Worker, workerData } from "node:worker_threads";

const die = () => process.kill(process.pid, "SIGKILL");

if (isMainThread) await arm(JSON.parse(process.env.LARA_TRIPWIRE));
else if (workerData?.tripped) {
  Atomics.wait(workerData.tripped, 0, 0);
  Atomics.wait(workerData.tripped, 0, 1, workerData.milliseconds);
  die();
}

async function arm({ log, step: aim = Number.POSITIVE_INFINITY, milliseconds = 0, sockets = false }) {
  let fatal = Array.isArray(aim) ? Number.POSITIVE_INFINITY : aim;
  const tripped = new Int32Array(new SharedArrayBuffer(4));
  if (milliseconds > 0) {
    const worker = new Worker(new URL(import.meta.url), { workerData: { tripped, milliseconds }, env: {} });
    await once(worker, "online");
    worker.unref();
  }

  const file = openSync(log, "w");
  let count = 0;
  function reach(name) {
    const step = count++;
    if (step > fatal) die();
    if (aim[0] === name && aim.shift() && aim.length === 0) fatal = step;
    writeSync(file, `${name}\n`);
    if (step < fatal) return;
    if (milliseconds === 0) die();
    Atomics.store(tripped, 0, 1);
    Atomics.notify(tripped, 0);
  }

  /** Makes a step of each call for which `nameOf` returns a name. */
  function watch(owner, method, nameOf = () => method) {
    const original = owner[method];
    owner[method] = function (...args) {
      const name = nameOf(...args);
      if (name) reach(name);
      return original.apply(this, args);
    };
  }

  const handle = await promises.open(log);
  for (const method of ["write", "sync", "datasync"]) watch(Object.getPrototypeOf(handle), method);
  await handle.close();
  for (const method of ["writeFile", "link", "rename", "rm", "mkdir"]) watch(promises, method);
  syncBuiltinESMExports();

  const { prototype } = createRequire(import.meta.url)("libsql");
  // Not "COMMIT; BEGIN IMMEDIATE", which only takes the lock.
  const WRITES =
    /^\s*(COMMIT$|(INSERT INTO|UPDATE|DELETE FROM|ALTER TABLE|CREATE TABLE|CREATE INDEX) \w+|VACUUM|PRAGMA wal_checkpoint)/;
  for (const method of ["prepare", "exec"]) watch(prototype, method, (sql) => WRITES.exec(sql)?.[1]);

  watch(ClientRequest.prototype, "end", () => "request");
  watch(process.stdout, "write", (text) => text.length > 0 && "report");
  watch(process, "exit");
  watch(ServerResponse.prototype, "end", () => "response");
  // Each statement for PostgreSQL.
  if (sockets) watch(Socket.prototype, "write", () => "send");
}
