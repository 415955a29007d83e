import { readdirSync, readlinkSync } from "node:fs";

function targetOf(descriptor: number): string | undefined {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`);
  } catch {
    return undefined;
  }
}

/**
 * The descriptors above 2 that this command was started with, such as the one that MPICH gives each rank. Node marks
 * them close-on-exec like its own, which are event descriptors, /dev/null, and pipes that it has both ends of.
 */
export function inheritedDescriptors(): number[] {
  const numbers = readdirSync("/proc/self/fd")
    .map(Number)
    .filter((descriptor) => descriptor > 2);
  const targets = numbers.map(targetOf);
  const isNodes = (target: string) =>
    target.startsWith("anon_inode:") ||
    target === "/dev/null" ||
    (target.startsWith("pipe:") && targets.indexOf(target) !== targets.lastIndexOf(target));
  return numbers.filter((_, at) => targets[at] !== undefined && !isNodes(targets[at]));
}
