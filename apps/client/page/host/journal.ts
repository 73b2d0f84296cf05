// What has passed between the app and the host, and the requests that wait for the developer's answer.

const MAX_ENTRIES = 200;
const STORED_POLICY = "lyman-requests";

export const POLICIES = { approve: "Approve at once", ask: "Ask me", refuse: "Refuse" };
type Policy = keyof typeof POLICIES;

export interface Entry {
  id: number;
  kind: "call" | "event" | "notification";
  title: string;
  state: "pending" | "done" | "refused" | "failed";
  given?: unknown;
  result?: unknown;
  /** Set while the developer is asked. */
  answer?(isApproved: boolean): void;
}

export class Journal {
  /** Newest first. */
  entries: Entry[] = [];
  policy: Policy = "approve";
  onChange = (): void => {};
  #lastId = 0;

  /** Without a policy, the tab's last one holds, so that opening a notification does not start approving again. */
  constructor(policy: string | null) {
    this.setPolicy(policy ?? sessionStorage.getItem(STORED_POLICY) ?? "");
  }

  setPolicy(name: string): void {
    if (Object.hasOwn(POLICIES, name)) this.policy = name as Policy;
    sessionStorage.setItem(STORED_POLICY, this.policy);
    this.onChange();
  }

  add(fields: Omit<Entry, "id">): Entry {
    const entry = { ...fields, id: ++this.#lastId };
    this.entries = [entry, ...this.entries].filter((each, index) => index < MAX_ENTRIES || each.answer);
    this.onChange();
    return entry;
  }

  /**
   * Records a call and its outcome.
   * @param refuse For a call that needs the user's consent. It gives the app what a user's refusal would.
   */
  async call<Result>(
    title: string,
    given: unknown,
    work: () => Promise<Result>,
    refuse?: () => Result,
  ): Promise<Result> {
    const entry = this.add({ kind: "call", title, given, state: "pending" });
    if (refuse && !(await this.#isApproved(entry))) {
      this.#update(entry, { state: "refused" });
      return refuse();
    }
    try {
      const result = await work();
      this.#update(entry, { state: "done", result });
      return result;
    } catch (error) {
      this.#update(entry, { state: "failed", result: (error as Error).message });
      throw error;
    }
  }

  async #isApproved(entry: Entry): Promise<boolean> {
    if (this.policy !== "ask") return this.policy === "approve";
    const isApproved = await new Promise<boolean>((answer) => this.#update(entry, { answer }));
    this.#update(entry, { answer: undefined });
    return isApproved;
  }

  #update(entry: Entry, changes: Partial<Entry>): void {
    Object.assign(entry, changes);
    this.onChange();
  }
}
