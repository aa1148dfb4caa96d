// Two ways to run out of room: a small file system that is really full, and a limit on the size of files.
import { execFile, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, rmdirSync, rmSync, statfsSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { type Ended, LARA } from "../../support/cli.ts";
import { tempDir } from "../../support/temp.ts";

/** A disk that holds a directory. */
export interface Disk {
  /** What the system, or SQLite, says when there is no room. */
  readonly complaint: RegExp;
  /** Runs `lara` in the directory, with only `kilobytes` to write in. Afterwards there is room again. */
  cramped(kilobytes: number, command: string): Promise<Ended>;
}

const runLimited = (dir: string, blocks: number | "unlimited", command: string): Promise<Ended> =>
  new Promise((resolve) => {
    const args = [
      "-c",
      `ulimit -f ${blocks} && exec "$@"`,
      "sh",
      process.execPath,
      LARA,
      ...command.split(" "),
    ];
    const child = execFile("sh", args, { cwd: dir }, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr }),
    );
    onTestFinished(() => void child.kill("SIGKILL"));
  });

/** `ulimit -f`, which any user may set. No write may reach past the limit in any file. */
export const sizeLimit = (dir: string): Disk => ({
  complaint: /file too large|disk I\/O error/,
  cramped: (kilobytes, command) => runLimited(dir, 2 * kilobytes, command),
});

const mount = (dir: string): boolean =>
  spawnSync("mount", ["-t", "tmpfs", "-o", "size=2m", "tmpfs", dir]).status === 0;
const unmount = (dir: string): void => void spawnSync("umount", ["-l", dir]);

/** Whether this user may mount a tmpfs. */
export function mayMount(): boolean {
  const dir = mkdtempSync(join(tmpdir(), "lara-test-"));
  const mounted = mount(dir);
  if (mounted) unmount(dir);
  rmdirSync(dir);
  return mounted;
}

/** Moves a directory's contents onto a tmpfs of its own, until the running test ends. */
export function tmpfs(dir: string): Disk & { fill(kilobytes: number): void; free(): void } {
  const contents = tempDir();
  cpSync(dir, contents, { recursive: true });
  if (!mount(dir)) throw new Error(`cannot mount a tmpfs on ${dir}`);
  onTestFinished(() => unmount(dir));
  cpSync(contents, dir, { recursive: true });

  const ballast = join(dir, "ballast");
  const free = (): void => rmSync(ballast);
  function fill(kilobytes: number): void {
    const { bavail, bsize } = statfsSync(dir);
    writeFileSync(ballast, new Uint8Array(bavail * bsize - 1024 * kilobytes));
  }
  return {
    complaint: /no space left on device|disk is full|disk I\/O error/,
    fill,
    free,
    cramped(kilobytes, command) {
      fill(kilobytes);
      return runLimited(dir, "unlimited", command).finally(free);
    },
  };
}
