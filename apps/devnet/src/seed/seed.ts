// Fills a starting network with sample users and their history.
import type { Hub } from "@lyman/hub";
import { toFarcasterTime } from "@lyman/protocol";
import { type DevAccount, devKeys, populationKeys, type SeededAccount } from "../accounts.ts";
import type { HubClients } from "../hub-clients.ts";
import { loggerOf } from "../logger.ts";
import type { ServiceContext } from "../services/services.ts";
import { seedChannels } from "./channels.ts";
import { messagesOf } from "./history.ts";
import { type Group, Journal, type Round } from "./journal.ts";
import { load } from "./load.ts";
import { enrol, type Member } from "./members.ts";
import type { Seeding } from "./options.ts";

const DAY_MS = 24 * 60 * 60 * 1000;

/** The accounts say less, so that a feed of ten of them seldom repeats a text. */
const GROUPS = {
  accounts: { keysOf: devKeys, messagesPerAuthor: 50 },
  population: { keysOf: populationKeys, messagesPerAuthor: 100 },
};

export interface Running extends ServiceContext {
  hubs: readonly Hub[];
  clients: HubClients;
  urls: { fnames: string; channels: string };
}

type SeedParts = Running & Seeding;

/** Gives `work` a function that reports its progress, and that throws once the start is aborted. */
async function metered<Result>(
  { startMeter, signal }: SeedParts,
  [task, total, unit]: [string, number, string],
  work: (report: (done: number) => void) => Promise<Result>,
): Promise<Result> {
  const meter = startMeter(task, unit);
  return work((done) => {
    meter.update(done, total);
    signal?.throwIfAborted();
  }).finally(meter.end);
}

/** Resolves once the hubs know the members' keys and names. */
async function membersOf(parts: SeedParts, group: Group, count: number, seeded: number): Promise<Member[]> {
  const members: Member[] = [];
  await metered(parts, ["registering", count, "users"], async (report) => {
    for await (const some of enrol(parts, parts.urls.fnames, GROUPS[group].keysOf, count, seeded))
      report(members.push(...some));
  });
  await parts.common.snapshots?.catchUp();
  return members;
}

async function play(parts: SeedParts, round: Round, members: readonly SeededAccount[]): Promise<void> {
  const { group, from, to, outsiders, endsAt } = round;
  const { messagesPerAuthor } = GROUPS[group];
  const authors = members.slice(from, to);
  const known = [...outsiders, ...members.slice(0, to).map(({ fid }) => fid)];
  const messages = messagesOf({ authors, known, messagesPerAuthor, endsAt });
  const total = authors.length * messagesPerAuthor;
  const reason = await metered(parts, ["seeding", total, "messages"], (report) => load(parts.hubs, messages, report));
  if (reason) loggerOf("seed").warn({ reason }, "the hubs refused some of the seed");
}

/** Seeds the first `count` members of a group, except those that an earlier start has seeded. */
async function seedGroup(
  parts: SeedParts,
  journal: Journal,
  group: Group,
  count: number,
  outsiders: number[],
): Promise<SeededAccount[]> {
  if (count === 0) return [];
  const rounds = journal.roundsOf(group);
  const { to: seeded = 0, isDone = true } = rounds.at(-1) ?? {};
  // An interrupted round needs all its members, even if this start asks for fewer.
  const members = await membersOf(parts, group, Math.max(count, isDone ? 0 : seeded), seeded);
  const accounts = members.map(({ account }) => account);
  // A member who has released their name has been given a new one.
  await parts.clients.post(members.slice(0, seeded).flatMap(({ setUsername }) => setUsername ?? []));

  const endsAt = toFarcasterTime(parts.clock() - (parts.clock() % DAY_MS));
  if (count > seeded) rounds.push({ group, from: seeded, to: count, outsiders, endsAt, isDone: false });
  for (const round of rounds) {
    if (round.isDone) {
      // The hubs' folders may have been deleted. Playing a round again is safe, because it has the same messages.
      const last = accounts[round.to - 1];
      if (last && !(await parts.clients.hasPicture(last.fid))) await play(parts, round, accounts);
      continue;
    }
    journal.save(round);
    await play(parts, round, accounts);
    await seedChannels(parts.urls.channels, accounts.slice(round.from, round.to), parts.clock);
    round.isDone = true;
    journal.save(round);
  }
  return accounts.slice(0, count);
}

/**
 * Resolves once the running hubs have all of the seed.
 * @param accounts They come back with their further keys if they are seeded.
 */
export async function seedNetwork(
  running: Running,
  seeding: Seeding,
  accounts: DevAccount[],
): Promise<{ accounts: DevAccount[]; population: SeededAccount[] }> {
  const { isWanted, seed, seedUsers } = seeding;
  if (!isWanted) return { accounts, population: [] };
  const parts = { ...running, ...seeding };
  const journal = new Journal(parts.common.dataDir);
  const seeded = await seedGroup(parts, journal, "accounts", seed ? accounts.length : 0, []);
  const population = await seedGroup(
    parts,
    journal,
    "population",
    seedUsers,
    seeded.map(({ fid }) => fid),
  );
  return { accounts: seed ? seeded : accounts, population };
}
