import { type ChildProcess, spawn } from "node:child_process";
import { mkdirSync } from "node:fs";
import { createInterface } from "node:readline";
import { workspaceRoot } from "test-support";
import { cacheRoot } from "./cache.js";
import { bootFiles } from "./image.js";
import type { Machine } from "./machines.js";

const BOOT_LIMIT_SECONDS = 300;
/** How long a guest has to report on a command that it was told to stop. */
const STOP_LIMIT_SECONDS = 60;
const KERNEL_OPTIONS =
  "quiet panic=-1 mitigations=off nokaslr nowatchdog init_on_alloc=0 cryptomgr.notests transparent_hugepage=never";

type Stream = "stdout" | "stderr";
type Message = { id: number; status: number } | { id: number; stream: Stream; text: string };

export interface RunOptions {
  readonly cwd?: string;
  readonly env?: Readonly<Record<string, string>>;
  readonly timeLimitSeconds?: number;
  readonly onOutput?: (text: string, stream: Stream) => void;
  readonly signal?: AbortSignal;
}

export interface Result {
  /** As a shell would give it, or 124 past the time limit. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

export interface BootOptions {
  /** Further host folders for the guest to see. */
  readonly folders?: readonly string[];
  readonly processors?: number;
}

/** A running qemu-system with no network. It sees the workspace and the cache at the host's paths. */
export class Guest {
  readonly #qemu: ChildProcess;
  readonly #listeners = new Map<number, (message: Message) => void>();
  /** Rejects when QEMU ends, which it does with status 0 even after a kernel panic. */
  readonly #lost: Promise<never>;
  readonly #kill = () => void this.#qemu.kill("SIGKILL");
  #console = "";
  #lastId = 0;

  static async boot(machine: Machine, options: BootOptions = {}): Promise<Guest> {
    const { folders = [], processors = 1 } = options;
    mkdirSync(cacheRoot, { recursive: true });
    const shared = [workspaceRoot, cacheRoot, ...folders];
    const guest = new Guest(machine, qemuArguments(machine, shared, processors));
    try {
      await guest.#status(0, BOOT_LIMIT_SECONDS, () => {});
      const flags = "trans=virtio,version=9p2000.L,msize=512000,cache=loose";
      const mount = `mkdir -p "$1" && mount -t 9p -o ${flags} "$0" "$1"`;
      for (const [index, folder] of shared.entries())
        await guest.output(["sh", "-c", mount, `host${index}`, folder]);
    } catch (error) {
      guest.close();
      throw error;
    }
    return guest;
  }

  private constructor(
    readonly machine: Machine,
    [command, ...args]: readonly string[],
  ) {
    const qemu = (this.#qemu = spawn(command, args));
    process.on("exit", this.#kill);
    qemu.stdin.on("error", () => {});
    qemu.stderr
      .setEncoding("utf8")
      .on("data", (text) => (this.#console = (this.#console + text).slice(-8000)));
    createInterface(qemu.stdout).on("line", (line) => {
      const message = JSON.parse(line) as Message;
      this.#listeners.get(message.id)?.(message);
    });
    this.#lost = new Promise((_, reject) => {
      qemu.on("error", reject).on("close", () => reject(this.#failure("ended")));
    });
    this.#lost.catch(() => {});
  }

  /** Runs a command, beside any others. It rejects if the guest gives no status. */
  async run(argv: readonly string[], options: RunOptions = {}): Promise<Result> {
    const { cwd = "/tmp", timeLimitSeconds = 300, onOutput, signal } = options;
    const id = ++this.#lastId;
    const printed = { stdout: "", stderr: "" };
    const print = (text: string, stream: Stream) => {
      printed[stream] += text;
      onOutput?.(text, stream);
    };
    let overdue = false;
    const timer = setTimeout(() => {
      overdue = true;
      print(`Stopped after ${timeLimitSeconds} s.\n`, "stderr");
      this.#send({ id });
    }, timeLimitSeconds * 1000);
    signal?.addEventListener("abort", () => this.#send({ id }));
    this.#send({ id, argv, cwd, env: options.env });
    try {
      const status = await this.#status(id, timeLimitSeconds + STOP_LIMIT_SECONDS, print);
      return { status: overdue ? 124 : status, ...printed };
    } finally {
      clearTimeout(timer);
    }
  }

  /** The standard output of a command that has to succeed. */
  async output(argv: readonly string[], options?: RunOptions): Promise<string> {
    const { status, stdout, stderr } = await this.run(argv, options);
    if (status !== 0) throw new Error(`${argv.join(" ")} gave ${status}:\n${stdout}${stderr}`);
    return stdout;
  }

  close(): void {
    this.#kill();
    process.off("exit", this.#kill);
  }

  #send(request: object): void {
    this.#qemu.stdin!.write(`${JSON.stringify(request)}\n`);
  }

  #status(id: number, limitSeconds: number, print: (text: string, stream: Stream) => void): Promise<number> {
    let timer: NodeJS.Timeout;
    const status = new Promise<number>((resolve, reject) => {
      timer = setTimeout(
        () => reject(this.#failure(`gave no status in ${limitSeconds} s`)),
        limitSeconds * 1000,
      );
      this.#listeners.set(id, (message) =>
        "status" in message ? resolve(message.status) : print(message.text, message.stream),
      );
    });
    return Promise.race([status, this.#lost]).finally(() => {
      clearTimeout(timer);
      this.#listeners.delete(id);
    });
  }

  #failure(what: string): Error {
    return new Error(`the ${this.machine.target.name} guest ${what}. Its console ends:\n${this.#console}`);
  }
}

function qemuArguments(machine: Machine, shared: readonly string[], processors: number): string[] {
  const { kernel, initrd } = bootFiles(machine);
  return [
    // Node gives its children sockets, which cannot be opened by name, so the console goes through a pipe.
    ...["bash", "-c", 'exec "$@" 3> >(cat >&2)', "bash"],
    ...machine.qemu,
    ...["-accel", "tcg", "-smp", String(processors), "-m", "3G", "-no-reboot"],
    ...["-nodefaults", "-nic", "none", "-display", "none", "-vga", "none", "-serial", "file:/dev/fd/3"],
    ...["-kernel", kernel, "-initrd", initrd, "-append", `console=${machine.console} ${KERNEL_OPTIONS}`],
    ...["-chardev", "stdio,id=agent,signal=off", "-device", "virtio-serial-pci"],
    ...["-device", "virtserialport,chardev=agent,name=agent"],
    ...shared.flatMap((folder, index) => [
      "-virtfs",
      `local,path=${folder.replaceAll(",", ",,")},mount_tag=host${index},security_model=none,multidevs=remap`,
    ]),
  ];
}
