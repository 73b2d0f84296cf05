/** Hears how far some long work has got. Whether and how that is shown is for the command line to say. */
export interface Meter {
  /** Cheap enough to call for each item. The total may be an estimate, and may change. */
  update(done: number, total?: number): void;
  end(): void;
}

/**
 * @param task Such as "reading chain 10".
 * @param unit A plural, such as "blocks". "bytes" are shown with a prefix.
 */
export type StartMeter = (task: string, unit: string) => Meter;

export const noMeter: StartMeter = () => ({ update() {}, end() {} });
