import { closeSync, openSync, readFileSync } from "node:fs";
import { type Process, type ProcessEvent, Tracer } from "@bpatch/proccontrol";
import type { MappedObject } from "../../space/mapped-object.js";
import type { Mutatee } from "../mutatee.js";
import { firstConstructorOf } from "./c-library.js";
import { MAP_PRIVATE_ANONYMOUS, protections } from "./map-flags.js";

const RESOLVER_LIMIT_MS = 5000;

/** Finds out what the resolvers of indirect functions pick, by running them. */
export class IndirectFunctions {
  private rehearsed?: Map<number, number>;

  constructor(private readonly mutatee: Mutatee) {}

  resolve(resolver: number): number | null {
    const { space, calls, startup, traced, session } = this.mutatee;
    session.absorb();
    if (!space.isCurrent || traced.threads().length === 0) return null;
    const [executable] = space.objects();
    if (!space.table.interpreter && !startup.hasStarted()) {
      return (this.rehearsed ??= rehearse(traced.pid, executable)).get(resolver) ?? null;
    }
    startup.relocateNewLibraries();
    const outcome = withResolverArguments(traced, (args) =>
      calls.run(calls.anyThread(), resolver, { args, timeoutMs: RESOLVER_LIMIT_MS }),
    );
    return outcome.kind === "returned" ? Number(outcome.value) : null;
  }
}

/** On some processors the loader tells a resolver of their features. */
function withResolverArguments<T>(process: Process, use: (args: readonly bigint[]) => T): T {
  const { architecture, loader, memory, pageSize } = process;
  let page = 0n;
  const place = (words: readonly bigint[]) => {
    page = process.systemCall("mmap", 0, pageSize, protections.data, MAP_PRIVATE_ANONYMOUS, -1, 0);
    memory.write(Number(page), new Uint8Array(BigUint64Array.from(words).buffer));
    return page;
  };
  try {
    return use(architecture.resolverArguments?.(loader.auxiliaryVector.capabilities, place) ?? []);
  } finally {
    if (page && process.isTraced && process.memory === memory) process.systemCall("munmap", page, pageSize);
  }
}

function nextEvent(tracer: Tracer): ProcessEvent | undefined {
  return tracer.waitSync(RESOLVER_LIMIT_MS) ? tracer.takeEvents()[0] : undefined;
}

function launchCopy(tracer: Tracer, pid: number): Process {
  const env = readFileSync(`/proc/${pid}/environ`, "utf8").split("\0").slice(0, -1);
  const nowhere = openSync("/dev/null", "r+");
  try {
    return tracer.launch(`/proc/${pid}/exe`, { env, stdio: [nowhere, nowhere, nowhere] });
  } finally {
    closeSync(nowhere);
  }
}

/**
 * A static program's resolvers need what its C library finds out as it starts. So as not to move the program,
 * they are run in a copy, which is killed before its first constructor.
 */
function rehearse(pid: number, executable: MappedObject): Map<number, number> {
  const { symtab, bias } = executable;
  const choices = new Map<number, number>();
  const initializer = firstConstructorOf(executable);
  if (initializer === undefined) return choices;
  const resolvers = symtab.symbols().filter(({ type }) => type === "ifunc");

  const tracer = new Tracer();
  try {
    const copy = launchCopy(tracer, pid);
    const copyBias = copy.loader.objects()[0].bias;
    copy.threads()[0].setBreakpoints([initializer + copyBias]);
    copy.resume();
    const stop = nextEvent(tracer);
    if (stop?.kind !== "breakpoint") return choices;
    withResolverArguments(copy, (args) => {
      for (const resolver of new Set(resolvers.map(({ address }) => Number(address)))) {
        stop.thread.startCall(resolver + copyBias, { args });
        const end = nextEvent(tracer);
        if (end?.kind !== "call-end") break;
        if (end.outcome.kind === "returned")
          choices.set(resolver + bias, Number(end.outcome.value) - copyBias + bias);
      }
    });
    return choices;
  } finally {
    tracer.close();
  }
}
