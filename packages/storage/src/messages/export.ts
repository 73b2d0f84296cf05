// Pages through every stored message, each after its prerequisites, so that another hub accepts them all.

import { EMPTY, joinBytes, uint32 } from "@lyman/common";
import type { Reader } from "@lyman/db";
import {
  type ExportPage,
  type ExportRequest,
  type FidRange,
  invalidParam,
  isSelfRemoval,
  MAX_FID,
  MAX_FID_RANGES,
  reopenMessage,
  SetId,
} from "@lyman/protocol";
import { readPage } from "../schema/paging.ts";
import { Table } from "../schema/tables.ts";
import { messageInRecord, messageKey } from "./rows.ts";

// Pages are small, so that reading one does not block the event loop for long.
const MAX_PAGE_MESSAGES = 1024;
const MAX_PAGE_BYTES = 1024 * 1024;
const MAX_STEPS_PER_PAGE = 256;

interface Step {
  set: SetId;
  filter?(message: Buffer): boolean;
}

const removesItself = (message: Buffer): boolean => isSelfRemoval(reopenMessage(message).data);

/**
 * Each pass runs its steps for every fid. Loans are in the first pass, because a borrower's messages need the lent
 * storage, and the borrower's fid may be lower than the lender's.
 */
const PASSES: readonly (readonly Step[])[] = [
  [
    { set: SetId.Keys, filter: (message) => !removesItself(message) },
    // Self-removals follow the adds, because a self-removal's timestamp may be earlier than its add's.
    { set: SetId.Keys, filter: removesItself },
    { set: SetId.Loans },
  ],
  [
    { set: SetId.Verifications },
    { set: SetId.UsernameProofs },
    { set: SetId.UserData },
    { set: SetId.Casts },
    { set: SetId.LinkCompactStates },
    { set: SetId.Links },
    { set: SetId.Reactions },
  ],
];

interface ExportCursor {
  pass: number;
  fid: number;
  step: number;
  /** The position of the last message that this step has served. */
  after: Buffer;
}

function parseToken(token: Buffer): ExportCursor {
  const [pass = 0, step = 0] = token;
  if (token.length < 6 || !PASSES[pass]?.[step]) throw invalidParam("the page token is not one that this hub gave out");
  return { pass, step, fid: token.readUInt32BE(2), after: token.subarray(6) };
}

function checkRanges(ranges: readonly FidRange[]): readonly FidRange[] {
  if (ranges.length > MAX_FID_RANGES) throw invalidParam(`there are over ${MAX_FID_RANGES} ranges of fids`);
  if (ranges.some(({ first, last }, index) => first > last || first <= (ranges[index - 1]?.last ?? -1)))
    throw invalidParam("the ranges of fids must ascend, and must not overlap");
  return ranges.length > 0 ? ranges : [{ first: 0, last: MAX_FID }];
}

function fidOfFirstMessage(reader: Reader, bounds: { from?: Buffer; reverse?: boolean }): number | undefined {
  const [key] = reader.keys({ prefix: joinBytes(Table.Messages), limit: 1, ...bounds });
  return key?.readUInt32BE(1);
}

/** Returns a cursor at the next requested fid that may have messages, moving to the next pass after the last fid. */
function startOfFid(reader: Reader, ranges: readonly FidRange[], pass: number, from: number): ExportCursor | undefined {
  if (pass === PASSES.length) return undefined;
  const stored = from > MAX_FID ? undefined : fidOfFirstMessage(reader, { from: uint32(from) });
  const range = stored === undefined ? undefined : ranges.find(({ last }) => last >= stored);
  if (!range) return startOfFid(reader, ranges, pass + 1, 0);
  return { pass, fid: Math.max(range.first, stored ?? 0), step: 0, after: EMPTY };
}

/** Estimates progress from 0 to 1, assuming that all fids have equally many messages and the first pass has none. */
function shareBefore(reader: Reader, ranges: readonly FidRange[], { pass, fid }: ExportCursor): number {
  const fidsBelow = (end: number): number =>
    ranges.reduce((sum, { first, last }) => sum + Math.max(0, Math.min(last + 1, end) - first), 0);
  const highest = Math.max(fid, fidOfFirstMessage(reader, { reverse: true }) ?? 0);
  return pass === 0 ? 0 : fidsBelow(fid) / (fidsBelow(highest + 1) || 1);
}

export function readExportPage(reader: Reader, { fids, pageToken }: ExportRequest): ExportPage {
  const ranges = checkRanges(fids);
  const messages: Buffer[] = [];
  let bytesLeft = MAX_PAGE_BYTES;
  let cursor = pageToken?.length ? parseToken(pageToken) : startOfFid(reader, ranges, 0, 0);

  for (let taken = 0; cursor && taken < MAX_STEPS_PER_PAGE && bytesLeft > 0; taken++) {
    const { pass, fid, step, after }: ExportCursor = cursor;
    const steps = PASSES[pass] as readonly Step[];
    const { set, filter } = steps[step] as Step;
    const options = { pageToken: after, pageSize: MAX_PAGE_MESSAGES - messages.length, maxBytes: bytesLeft };
    const { items, nextPageToken } = readPage(reader, { prefix: messageKey(fid, set) }, options, ({ value }) => {
      const message = messageInRecord(value);
      return !filter || filter(message) ? message : undefined;
    });
    messages.push(...items);
    for (const item of items) bytesLeft -= item.length;
    if (nextPageToken) {
      cursor = { pass, fid, step, after: nextPageToken };
      break;
    }
    cursor = steps[step + 1] ? { pass, fid, step: step + 1, after: EMPTY } : startOfFid(reader, ranges, pass, fid + 1);
  }
  if (!cursor) return { messages, shareDone: 1 };
  const nextPageToken = joinBytes(cursor.pass, cursor.step, uint32(cursor.fid), cursor.after);
  return { messages, nextPageToken, shareDone: shareBefore(reader, ranges, cursor) };
}
