import { HubError } from "@lyman/protocol";

/** Tracks a server's open streams so that shutdown can end them. A subscription would otherwise never end. */
export class OpenStreams {
  readonly #streams = new Set<AbortController>();

  /** Registers a stream. The caller must abort the returned controller when the stream ends. */
  open(): AbortController {
    const stream = new AbortController();
    this.#streams.add(stream);
    stream.signal.addEventListener("abort", () => this.#streams.delete(stream));
    return stream;
  }

  endAll(): void {
    const error = new HubError("unavailable", "the hub is shutting down", { reason: "shutting_down" });
    for (const stream of this.#streams) stream.abort(error);
  }
}
