import { ProcessError } from "../error.js";
import { readProgramKind, whyUntraceable } from "../objects/program-kind.js";
import type { Process } from "../process.js";
import { readOptional, readStatus } from "../procfs/status.js";
import type { Tracer } from "./tracer.js";

const CAP_SYS_PTRACE = 19n;
const MAX_PID = 2 ** 31 - 1;

function hasPtraceCapability(): boolean {
  return ((BigInt(`0x${readStatus("self")?.get("CapEff") ?? 0}`) >> CAP_SYS_PTRACE) & 1n) === 1n;
}

/** What Yama's setting has against an attach, if anything. */
export function yamaObjection(scope: number, isPrivileged: boolean): string | null {
  const setting = `kernel.yama.ptrace_scope is ${scope}`;
  if (scope >= 3) return `${setting}, which forbids all tracing until the next boot`;
  if (scope === 0 || isPrivileged) return null;
  if (scope === 2) return `${setting}, so tracing needs root or CAP_SYS_PTRACE`;
  return `${setting}, so only a process that bpatch starts can be traced; run as root, or set it to 0`;
}

/** The kernel gives EPERM whatever the reason. */
function whyRefused(pid: number, tracer: Tracer): string {
  const status = readStatus(pid);
  if (!status) return "it has ended";
  const tracerPid = Number(status.get("TracerPid"));
  if (tracerPid !== 0 && tracerPid !== tracer.pid) {
    const name = readStatus(tracerPid)?.get("Name");
    return `it is already traced by process ${tracerPid}${name ? ` (${name})` : ""}`;
  }
  if (!status.has("VmSize")) return "it is a kernel thread";

  const isPrivileged = hasPtraceCapability();
  const owner = status
    .get("Uid")
    ?.split("\t")
    .find((uid) => Number(uid) !== process.getuid?.());
  if (owner !== undefined && !isPrivileged) {
    return `it belongs to another user (uid ${owner}); run as that user or as root`;
  }
  const scope = Number(readOptional("/proc/sys/kernel/yama/ptrace_scope") ?? 0);
  const otherwise = isPrivileged
    ? "a security policy (seccomp, SELinux or AppArmor) forbids tracing it"
    : "it is not dumpable, has privileges that we lack, or a security policy forbids tracing it; run as root";
  return yamaObjection(scope, isPrivileged) ?? otherwise;
}

export function attachTo(tracer: Tracer, pid: number): Process {
  const subject = `cannot attach to process ${pid}`;
  const failure = (code: string, reason: string) => new ProcessError(code, `${subject}: ${reason}`);

  const status = Number.isInteger(pid) && pid > 0 && pid <= MAX_PID ? readStatus(pid) : null;
  if (!status) throw failure("ESRCH", "there is no such process");
  const group = Number(status.get("Tgid"));
  if (group !== pid) throw failure("EINVAL", `that is the id of a thread of process ${group}`);
  if (pid === process.pid || pid === tracer.pid) throw failure("EINVAL", "a program cannot trace itself");

  const refusal = whyUntraceable(readProgramKind(`/proc/${pid}/exe`));
  if (refusal) throw failure("ENOEXEC", refusal);

  let attached;
  try {
    attached = tracer.register(tracer.connection.request("attach", [pid], subject).number(), pid, false);
  } catch (error) {
    const isRefusal = error instanceof ProcessError && ["EPERM", "EACCES"].includes(error.code);
    throw isRefusal ? failure("EPERM", `permission denied: ${whyRefused(pid, tracer)}`) : error;
  }
  try {
    attached.enterProgram(subject);
    tracer.catchUp();
    return attached;
  } catch (error) {
    attached.detach();
    tracer.discardEvents(attached);
    throw error;
  }
}
