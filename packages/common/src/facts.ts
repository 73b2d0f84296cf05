/** A few named values that a service keeps from one run to the next. */
export interface Facts {
  fact(name: string): Promise<string | undefined>;
  setFact(name: string, value: string): Promise<void>;
}
