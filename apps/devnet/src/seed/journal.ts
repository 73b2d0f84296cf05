// Records what has been seeded into a data directory, so that no start seeds it again under a new date.
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf, SetupError } from "@lyman/common";

export type Group = "accounts" | "population";

/** The seeding of those members of a group that were new at one start. It holds all that decides their messages. */
export interface Round {
  group: Group;
  /** The index of the first member, and that of the one after the last. */
  from: number;
  to: number;
  /** The fids outside the group that its members may follow and mention. */
  outsiders: number[];
  /** In Farcaster seconds. */
  endsAt: number;
  isDone: boolean;
}

export class Journal {
  readonly #path: string;
  readonly #rounds: Round[];

  constructor(dir: string) {
    this.#path = join(dir, "seed.json");
    try {
      this.#rounds = existsSync(this.#path) ? [...JSON.parse(readFileSync(this.#path, "utf8")).rounds] : [];
    } catch (cause) {
      throw new SetupError(`cannot read ${this.#path}, which says what was seeded: ${messageOf(cause)}`, { cause });
    }
  }

  roundsOf(group: Group): Round[] {
    return this.#rounds.filter((round) => round.group === group);
  }

  /** Adds a round, or stores a change to one. */
  save(round: Round): void {
    if (!this.#rounds.includes(round)) this.#rounds.push(round);
    const partial = `${this.#path}.partial`;
    writeFileSync(partial, JSON.stringify({ rounds: this.#rounds }), { flush: true });
    renameSync(partial, this.#path);
  }
}
