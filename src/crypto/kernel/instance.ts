/** Loads the WebAssembly module and looks after its memory. */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

/** The module's functions. Each is documented where assembly/index.ts says it lives. */
interface Functions {
  buildTable(windows: number): number;
  clearCofactor(): number;
  computeCommitments(replaceB: number): number;
  deriveKeys(slot: number, first: number, count: number): void;
  encode(a: number, b: number, c: number, d: number, element: number): void;
  hashMessages(prefix: number, count: number): void;
  mapToCurve(): number;
  mintSlots(count: number, suiteLength: number): void;
  mul2(out: number, a: number, b: number): void;
  mul4(out: number, a: number, b: number): void;
  multiplyInPlace(scalars: number, count: number): void;
  square2(out: number, a: number): void;
  square4(out: number, a: number): void;
  tableEntries(windows: number): number;
  tableStart(): number;
}

/** The module's constants: limits, and the addresses of its inputs and outputs. */
type Constant =
  | "CAPACITY"
  | "COMMITMENTS"
  | "DIGESTS"
  | "ENTRY"
  | "MAP_INPUT"
  | "MAX_MESSAGE_LENGTH"
  | "MAX_MESSAGES"
  | "MAX_SUITE_LENGTH"
  | "MESSAGE_BYTES"
  | "MESSAGES"
  | "PROOF"
  | "RUN_KEY"
  | "SLOTS"
  | "SUITE"
  | "TABLE_POINT";

const PAGE = 65536;

/** One instance of the module. */
export class Kernel {
  /** The module's functions. */
  readonly call: Functions;
  /** The module's constants. */
  readonly layout: Readonly<Record<Constant, number>>;
  /** The memory. `reserve` replaces this view. */
  bytes: Uint8Array;
  /** The memory in 32-bit words. `reserve` replaces this view. */
  words: Int32Array;
  /** What the fixed-base table was last built for. */
  table: { readonly point: Uint8Array; readonly windows: number } | undefined;

  readonly #memory: WebAssembly.Memory;
  readonly #pristine: Uint8Array;

  constructor(binary: Uint8Array<ArrayBuffer>, imports?: WebAssembly.Imports) {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(binary), imports);
    const constants = Object.entries(exports).flatMap(([name, item]) =>
      item instanceof WebAssembly.Global ? [[name, item.value]] : [],
    );
    this.call = exports as unknown as Functions;
    this.layout = Object.fromEntries(constants);
    this.#memory = exports.memory as WebAssembly.Memory;
    this.bytes = new Uint8Array(this.#memory.buffer);
    this.words = new Int32Array(this.#memory.buffer);
    this.#pristine = this.read(0, this.call.tableStart());
  }

  /** A copy of part of the memory. */
  read(address: number, length: number): Uint8Array {
    return this.bytes.slice(address, address + length);
  }

  /** Grows the memory, if need be, to `size` bytes. */
  reserve(size: number): void {
    if (size <= this.bytes.length) return;
    this.#memory.grow(Math.ceil((size - this.bytes.length) / PAGE));
    this.bytes = new Uint8Array(this.#memory.buffer);
    this.words = new Int32Array(this.#memory.buffer);
  }

  /** Returns everything but the table, which is public, to its state at start-up. No buffer can be missed. */
  wipe(): void {
    this.bytes.set(this.#pristine);
  }
}

const instances: { usual?: Kernel; bulk?: Kernel } = {};

/** One of this thread's two instances, created on first use. Each has room for one table. */
export function threadKernel(which: "usual" | "bulk" = "usual"): Kernel {
  instances[which] ??= new Kernel(readFileSync(createRequire(import.meta.url).resolve("#kernel")));
  return instances[which];
}
