import * as gel from "gel";

/** Values of the binary protocol. */
const LOG_MESSAGE = "L".charCodeAt(0);
const READY_MESSAGE = "Z".charCodeAt(0);
const SYNC_MESSAGE = Uint8Array.of("S".charCodeAt(0), 0, 0, 0, 4);

/** The client's connection, with the few things that it lacks. This reaches inside the package, so its version is pinned. */
export class Wire extends gel._RawConnection {
  get takesSql(): boolean {
    return this.protocolVersion[0] >= 3;
  }

  /** Unlike a query, this does not become part of a migration that is being planned. */
  async ping(): Promise<void> {
    if (this.isClosed()) return;
    this._sendData(SYNC_MESSAGE);
    for (;;) {
      if (!this.buffer.takeMessage()) await this._waitForMessage();
      if (this.buffer.getMessageType() === READY_MESSAGE) return this._parseSyncMessage();
      this._fallthrough();
    }
  }

  /** The client prints the server's log messages on stdout, where they would break `--json`. */
  protected override _fallthrough(): void {
    if (this.buffer.getMessageType() === LOG_MESSAGE) this.buffer.discardMessage();
    else super._fallthrough();
  }
}
