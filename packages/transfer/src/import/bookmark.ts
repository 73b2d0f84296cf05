// Saves an import's progress so that it can resume, with evidence to check that the hub still has what was sent.
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { messageOf } from "@lyman/common";
import { OpaqueHubEvent } from "@lyman/protocol";
import type { Tally } from "./tally.ts";
import type { Target } from "./target.ts";
import { Waiting, type WaitingMark } from "./waiting.ts";

export interface Progress {
  position: unknown;
  tally: Tally;
  waiting?: WaitingMark;
}

interface Saved extends Progress {
  /** The hub's latest event at the save. A database that was since reset or restored does not have this event. */
  event?: { id: number; digest: string };
  /** Hex sync ids of some imported messages, to detect a hub that deleted all messages but kept its event log. */
  witnesses: string[];
}

const digestOf = (data: string | Buffer): string => createHash("sha256").update(data).digest("hex");

/** A lost bookmark only costs time, so a failure to write one does not fail the import. */
export class Bookmark {
  readonly #path: string;
  readonly #client: Target["client"];
  readonly #notify: (text: string) => void;
  #hasFailed = false;

  /** @param job Identifies the import: a run resumes another only if this value and the target are the same. */
  constructor(dir: string, job: unknown, { client, peerId }: Target, notify: (text: string) => void) {
    this.#path = join(dir, `${digestOf(JSON.stringify([job, peerId])).slice(0, 32)}.json`);
    this.#client = client;
    this.#notify = notify;
  }

  async load(): Promise<Progress | undefined> {
    const saved = this.#read();
    if (!saved || (await this.#isStillValid(saved))) return saved;
    this.#notify("The hub no longer has what an earlier run sent it, so this one starts from the beginning.");
    this.clear();
    return undefined;
  }

  async save(progress: Progress, witnesses: readonly Buffer[]): Promise<void> {
    const [latest] = (await this.#client.getEvents({ startId: 0, pageSize: 1, reverse: true })).events;
    const event = latest && { id: OpaqueHubEvent.decode(latest).id, digest: digestOf(latest) };
    const text = JSON.stringify({ ...progress, event, witnesses: witnesses.map((id) => id.toString("hex")) });
    try {
      mkdirSync(dirname(this.#path), { recursive: true });
      writeFileSync(`${this.#path}.tmp`, `${digestOf(text)}\n${text}`);
      renameSync(`${this.#path}.tmp`, this.#path);
      if (progress.waiting) Waiting.deleteAll(this.#path, progress.waiting.file);
    } catch (error) {
      if (!this.#hasFailed) this.#notify(`If this import is interrupted, it will start over: ${messageOf(error)}`);
      this.#hasFailed = true;
    }
  }

  /** Returns an empty list of waiting messages, whose file is beside the bookmark and is deleted with it. */
  newWaiting(): Waiting {
    return new Waiting(this.#path, this.#notify);
  }

  clear(): void {
    try {
      rmSync(this.#path, { force: true });
      Waiting.deleteAll(this.#path);
    } catch {}
  }

  #read(): Saved | undefined {
    try {
      const [digest, text = ""] = readFileSync(this.#path, "utf8").split("\n");
      return digest === digestOf(text) ? JSON.parse(text) : undefined;
    } catch {
      return undefined;
    }
  }

  async #isStillValid({ event, witnesses }: Saved): Promise<boolean> {
    const syncIds = witnesses.map((id) => Buffer.from(id, "hex"));
    const held = (await this.#client.getAllMessagesBySyncIds({ syncIds, allTypes: true })).messages.length;
    if (!event) return held === witnesses.length;
    const [found] = (await this.#client.getEvents({ startId: event.id, pageSize: 1 })).events;
    // One surviving witness is enough, because later messages may have replaced or pruned the other witnesses.
    return held > 0 && !!found && digestOf(found) === event.digest;
  }
}
