/** Kiwistand's defaults. This file imports nothing, so that the command line can show them cheaply. */
export const DEFAULT_RULES = {
  minTimestampSecs: 1_672_527_600,
  maxTimestampDeltaSecs: 60,
  httpMessagesMaxPageSize: 500,
};

export type Rules = typeof DEFAULT_RULES;
