import { LAYER_TARGETS } from "./layer-targets.ts";
import { LIST_TARGETS } from "./list-targets.ts";
import { MESSAGE_TARGETS } from "./message-targets.ts";
import type { Targets } from "./target.ts";
import { TEXT_TARGETS } from "./text-targets.ts";

/** Every parser of the product's. */
export const targets: Targets = { ...LIST_TARGETS, ...LAYER_TARGETS, ...MESSAGE_TARGETS, ...TEXT_TARGETS };
