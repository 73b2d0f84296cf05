import { HubError } from "@lyman/protocol";

/** Streams never end by themselves, so a server that stops has to end them. */
export class OpenStreams {
  readonly #streams = new Set<AbortController>();

  /** Abort the controller when the stream ends. */
  open(): AbortController {
    const stream = new AbortController();
    this.#streams.add(stream);
    stream.signal.addEventListener("abort", () => this.#streams.delete(stream));
    return stream;
  }

  endAll(): void {
    for (const stream of this.#streams) stream.abort(new HubError("unavailable", "the hub is shutting down"));
  }
}
