import { codeOf, errnoName, ProcessError } from "../error.js";
import { loadNative, type Native, type Watcher } from "./native.js";
import { encodeRequest, type Field, Reply, type Request } from "./wire.js";

/** The tracer process, and the descriptors that lead to it. */
export class Connection {
  readonly native: Native;
  readonly pid: number;
  /** Readable from when an event arrives until `drain`. It is the user's, so nothing here depends on it. */
  readonly publicBell: number;
  isOpen = true;
  private readonly socket: number;
  private readonly bell: number;
  private watcher?: Watcher;

  constructor(private readonly onBell: () => void) {
    const { native, tracerPath } = loadNative();
    this.native = native;
    try {
      const started = native.startTracer(tracerPath);
      ({ pid: this.pid, socket: this.socket, bell: this.bell, publicBell: this.publicBell } = started);
    } catch (error) {
      throw new ProcessError(codeOf(error), `cannot start ${tracerPath}: ${(error as Error).message}`);
    }
  }

  /** `subject` starts the message of a failure. */
  request(request: Request, fields: readonly Field[], subject: string): Reply {
    const reply = this.exchange(encodeRequest(request, fields));
    if (!reply) throw new ProcessError("EPIPE", `${subject}: the tracer process has gone`);
    const errno = reply.number();
    if (errno)
      throw new ProcessError(errnoName(errno), `${subject}: ${Buffer.from(reply.bytes()).toString()}`);
    return reply;
  }

  /** Whether the bell rings within the time. It does if the tracer has died. */
  waitForBell(timeoutMs: number): boolean {
    return this.isOpen && this.native.isReadable(this.bell, timeoutMs);
  }

  silenceBell(): void {
    if (this.isOpen) this.native.drain(this.bell);
  }

  /** Has `onBell` called from Node's event loop, which it may or may not keep running. */
  watchBell(keepAlive: boolean): void {
    if (this.isOpen) (this.watcher ??= new this.native.Watcher(this.bell, this.onBell)).keepAlive(keepAlive);
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.watcher?.close();
    this.native.disconnect(this.pid);
    this.native.reapLater(this.pid);
  }

  private exchange(message: Uint8Array): Reply | null {
    if (!this.isOpen) return null;
    try {
      return new Reply(this.native.exchange(this.socket, message));
    } catch (error) {
      if (!["EPIPE", "ECONNRESET"].includes(codeOf(error))) throw error;
      return null;
    }
  }
}
