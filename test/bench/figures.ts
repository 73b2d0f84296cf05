// What the benchmark reports, in this order. Less is better, except for rates.
import { PAGES } from "./api/pages.ts";

const cpu = (label) => ({ label, unit: "V", digits: 2 });
const rate = (label) => ({ label, unit: "/s", digits: 0, isMoreBetter: true });
const latency = (label) => ({ label, unit: "ms", digits: 0 });

const ratio = (label) => ({ label, unit: "", digits: 2 });

const indexing = (size) => ({
  [`${size}IndexRate`]: rate(`Indexing the ${size} hub`),
  [`${size}IndexShare`]: { label: "As a share of a plain insert's rate", unit: "%", digits: 0, isMoreBetter: true },
  [`${size}IndexMb`]: { label: "Peak memory meanwhile", unit: "MB", digits: 0 },
});

const pages = Object.keys(PAGES).flatMap((name) => [
  [`${name} ms`, { ...latency(`${name}, on the large hub`), digits: 1 }],
  [`${name} growth`, ratio(`${name}, large over small`)],
]);

export const FIGURES = {
  bulkCpu: cpu("Bulk submit, CPU"),
  bulkMainCpu: cpu("Bulk submit, CPU of the main thread"),
  bulkRate: rate("Bulk submit, rate"),
  bulkCores: { label: "Bulk submit, cores kept busy", unit: "", digits: 1, isMoreBetter: true },
  syncCpu: cpu("Cold sync, receiver's CPU"),
  syncMainCpu: cpu("Cold sync, CPU of the main thread"),
  syncRate: rate("Cold sync, rate"),
  protobufRate: rate("Import of protobuf, rate"),
  protobufShare: { label: "Import of protobuf, share of the bulk rate", unit: "%", digits: 0, isMoreBetter: true },
  jsonlRate: rate("Import of JSON lines, rate"),
  jsonlShare: { label: "Import of JSON lines, share of the bulk rate", unit: "%", digits: 0, isMoreBetter: true },
  mirrorRate: rate("Mirror of a hub, backfill"),
  mirrorShare: { label: "Mirror of a hub, share of cold sync", unit: "%", digits: 0, isMoreBetter: true },
  snapchainRate: rate("Mirror of the stand-in, backfill"),
  snapchainShare: { label: "Mirror of the stand-in, share of cold sync", unit: "%", digits: 0, isMoreBetter: true },
  submitCpu: cpu("SubmitMessage, CPU"),
  submitRate: rate("SubmitMessage, rate"),
  submitP99: latency("SubmitMessage, p99"),
  managedRate: rate("Managed writes, rate"),
  managedShare: { label: "Managed writes, share of SubmitMessage's rate", unit: "%", digits: 0, isMoreBetter: true },
  idemRate: rate("Managed writes with idem, rate"),
  idemShare: { label: "Managed writes with idem, share", unit: "%", digits: 0, isMoreBetter: true },
  fewFirst: { ...latency("Small channel, first page"), digits: 2 },
  fewLast: { ...latency("Small channel, last page"), digits: 2 },
  manyFirst: { ...latency("Large channel, first page"), digits: 2 },
  manyLast: { ...latency("Large channel, last page"), digits: 2 },
  pageSpread: ratio("Slowest over fastest"),
  ...indexing("small"),
  ...indexing("large"),
  ...Object.fromEntries(pages),
  fameRatio: ratio("100,000 followers over 100, for the worst route"),
  webhookP99: latency("Submit to a webhook's delivery, p99"),
  backfillRate: rate("Backfill, messages"),
  insertRate: rate("Plain bulk insert of the same rows, messages"),
  backfillShare: { label: "Backfill, share of that", unit: "%", digits: 0, isMoreBetter: true },
  kiwiRate: rate("POST /messages, rate"),
  kiwiCpu: cpu("POST /messages, CPU"),
  listFirst: { ...latency("POST /list, at offset 0"), digits: 2 },
  listDeep: { ...latency("POST /list, at the far offset"), digits: 2 },
  castCpu: cpu("GetCast, CPU"),
  pageCpu: cpu("GetCastsByFid of 25, CPU"),
  gossipP99: latency("Submit to a peer's event, p99"),
  meshCpu: cpu("Mesh, each hub's CPU per message"),
  meshP99: latency("Mesh, submit to a peer's event, p99"),
  meshTrail: { label: "Mesh, the most that agreedUpTo trailed", unit: "s", digits: 1 },
  idleMb: { label: "Memory, idle", unit: "MB", digits: 0 },
  loadedMb: { label: "Memory, peak under load", unit: "MB", digits: 0 },
  diskBytes: { label: "Disk per message", unit: "B", digits: 0 },
  bareDiskBytes: { label: "Disk without the event log", unit: "B", digits: 0 },
  startSeconds: { label: "Start until serving", unit: "s", digits: 2 },
  devStartMs: { label: "A new start", unit: "ms", digits: 0 },
  snapshotMs: { label: "A snapshot", unit: "ms", digits: 0 },
  revertMs: { label: "A revert", unit: "ms", digits: 0 },
  revertShare: { label: "A revert, of a new start", unit: "%", digits: 1 },
  seedSeconds: { label: "First start with the population", unit: "s", digits: 1 },
  seedCpu: { label: "Its CPU, without the chain's", unit: "s", digits: 1 },
  seedMb: { label: "Memory after it", unit: "MB", digits: 0 },
  reseedSeconds: { label: "Second start", unit: "s", digits: 1 },
  bulkReadP99: latency("Reads during a bulk import, p99"),
  syncReadP99: latency("Reads during a cold sync, p99"),
  revokeReadP99: latency("Reads during a revocation, p99"),
  floodHttpP99: latency("Reads during a flood of HTTP pages, p99"),
  floodGrpcP99: latency("Reads during a flood of gRPC pages, p99"),
  unreadHttpP99: latency("Reads beside unread HTTP pages, p99"),
  unreadGrpcP99: latency("Reads beside unread gRPC pages, p99"),
  revokeRate: rate("Revocation, rate"),
};

export function format(name, value) {
  if (!Number.isFinite(value)) return "";
  const { unit, digits } = FIGURES[name];
  const number = value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return `${number}${unit.startsWith("/") ? "" : " "}${unit}`.trim();
}

/** How many times better ours is. NaN if either lacks the figure. */
export function advantage(name, ours, theirs) {
  return FIGURES[name].isMoreBetter ? ours[name] / theirs[name] : theirs[name] / ours[name];
}
