/** Receives the progress of a long task. The command line decides whether and how to show it. */
export interface Meter {
  /** Cheap enough to call for each item. The total may be an estimate, and may change. */
  update(done: number, total?: number): void;
  end(): void;
}

/**
 * @param task Such as "reading chain 10".
 * @param unit A plural, such as "blocks". The unit "bytes" is shown scaled, as in MB.
 */
export type StartMeter = (task: string, unit: string) => Meter;

export const noMeter: StartMeter = () => ({ update() {}, end() {} });
