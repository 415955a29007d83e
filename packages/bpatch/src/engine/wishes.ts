import {
  type Expr,
  type PatchRequest,
  type Place,
  placeKey,
  type Probe,
  type Runtime,
  type Substitution,
} from "@bpatch/codegen";
import type { Installation } from "./installation.js";
import type { Insertion, Mutation } from "./mutation.js";
import { Switch } from "./runtimes.js";

/** Our own hooks have probes to themselves, which run before the user's. */
const Layer = { internal: 0, user: 1, count: 2 } as const;

/** The snippets that share a probe. */
interface Group extends Probe {
  readonly snippets: Expr[];
  readonly members: Mutation[];
  runtime: Runtime;
  switches: number;
}

export const isInternal = (mutation: Mutation): boolean =>
  mutation.kind === "insert" && mutation.internal === true;

export function isSamePlace(left: Place, right: Place): boolean {
  if (left.kind === "entry" || right.kind === "entry") return left.kind === right.kind;
  if (left.kind !== right.kind || left.address !== right.address) return false;
  return left.kind !== "edge" || right.kind !== "edge" || left.target === right.target;
}

/** Insertions, given as they were made, in the order in which they run. */
export function inRunningOrder(insertions: readonly Insertion[]): Insertion[] {
  const ordered: Insertion[] = [];
  for (const insertion of insertions) ordered[insertion.order === "first" ? "unshift" : "push"](insertion);
  return ordered;
}

/** One function's mutations, as the planner takes them. */
export class Wishes implements Pick<PatchRequest, "probes" | "substitutions" | "replacement" | "relocate"> {
  readonly substitutions = new Map<number, Substitution>();
  replacement: number | undefined;
  relocate = false;
  /** Whether nothing is asked for but what was inherited. */
  isEmpty = true;
  private readonly own: Probe[] = [];
  private readonly detours: Probe[] = [];
  private readonly groups = new Map<number, Group[]>();
  private firstLayer = 0;

  constructor(
    private readonly switchesOf: (mutation: Mutation) => number,
    private readonly runtimeWith: (switches: number) => Runtime,
    inherited: Installation | null,
  ) {
    if (inherited) this.inherit(inherited);
  }

  get probes(): readonly Probe[] {
    return this.detours.length > 0 ? [...this.own, ...this.detours] : this.own;
  }

  add(mutation: Mutation): void {
    this.isEmpty = false;
    switch (mutation.kind) {
      case "insert":
        return this.insert(mutation);
      case "remove-call":
      case "redirect-call":
        return void this.substitutions.set(mutation.address, mutation);
      case "replace-instruction": {
        const place = { kind: "before-instruction", address: mutation.address } as const;
        const probe = this.createGroup(
          mutation,
          place,
          this.firstLayer + Layer.user,
          this.switchesOf(mutation) | Switch.recursive,
        );
        probe.snippets.push(mutation.snippet);
        probe.members.push(mutation);
        return void this.substitutions.set(mutation.address, { kind: mutation.kind, probe });
      }
      case "replace-function":
        return void (this.replacement = mutation.destination);
      case "relocate":
        return void (this.relocate = true);
    }
  }

  /** Asks for a probe with nothing in it, which shapes the patch as a real one would. */
  reserve(place: Place): void {
    this.isEmpty = false;
    this.own.push({ place, layer: this.firstLayer + Layer.user, snippets: [], runtime: this.runtimeWith(0) });
  }

  /** The mutations that a probe of these wishes was made from. */
  membersOf(probe: Probe): readonly Mutation[] {
    return (probe as Partial<Group>).members ?? [];
  }

  /** Keeps what an earlier mutator's patch does. Its probes stay where they are, and are visited after ours. */
  private inherit({ patch, inherited }: Installation): void {
    const detours = new Map<string, Map<number, number>>();
    for (const { mark, place, layer, start, end, substitutes } of patch.probes()) {
      const key = `${placeKey(place)} ${layer} ${substitutes}`;
      let ways = detours.get(key);
      if (!ways) {
        detours.set(key, (ways = new Map<number, number>()));
        const probe = { place, layer, snippets: [], runtime: this.runtimeWith(0), detours: ways };
        if (substitutes && place.kind !== "entry")
          this.substitutions.set(place.address, { kind: "replace-instruction", probe });
        else this.detours.push(probe);
      }
      if (start < end) ways.set(patch.state(mark) - patch.data.bias, start);
      this.firstLayer = Math.max(this.firstLayer, layer - (layer % Layer.count) + Layer.count);
    }
    for (const [address, substitution] of inherited?.calls ?? [])
      this.substitutions.set(address, substitution);
    this.replacement = inherited?.replacement;
  }

  private insert(insertion: Insertion): void {
    const { place } = insertion;
    const layer = this.firstLayer + (insertion.internal ? Layer.internal : Layer.user);
    const switches = this.switchesOf(insertion);
    const key = place.kind === "entry" ? -1 : place.address - insertion.target.parsed.address;
    const atAddress = this.groups.get(key);
    let group = atAddress?.find((each) => each.layer === layer && isSamePlace(each.place, place));
    if (!group) {
      group = this.createGroup(insertion, place, layer, switches);
      if (atAddress) atAddress.push(group);
      else this.groups.set(key, [group]);
      this.own[insertion.internal ? "unshift" : "push"](group);
    }
    // Whatever any of them wants saved is saved.
    if (switches & ~group.switches & Switch.saveFloatState)
      group.runtime = this.runtimeWith((group.switches |= Switch.saveFloatState));
    group.snippets[insertion.order === "first" ? "unshift" : "push"](insertion.snippet);
    group.members.push(insertion);
  }

  private createGroup(mutation: Mutation, place: Place, layer: number, switches: number): Group {
    const { point, signature } =
      mutation.kind === "insert" ? mutation : { point: undefined, signature: undefined };
    return {
      place,
      layer,
      snippets: [],
      members: [],
      runtime: this.runtimeWith(switches),
      switches,
      point,
      signature,
    };
  }
}
