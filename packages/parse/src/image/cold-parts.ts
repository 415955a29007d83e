import type { AddressRange } from "../flow/model.js";
import { compact, holds } from "./addresses.js";
import { Extent } from "./chart.js";
import type { Image } from "./image.js";
import type { SweptJump } from "./sweep.js";

/** GCC's `f.cold` and `f.cold.3`, and the parts that clang's basic-block sections make. */
const PART_SUFFIX = /\.(cold(\.\d+)?|__part\.\d+|eh)$/;
/** No alignment leaves more than this between one function and the next. */
const LARGEST_ALIGNMENT = 64;

/** Whether only alignment lies between two ranges. */
export function follows(later: AddressRange, earlier: AddressRange): boolean {
  return later.start >= earlier.end && later.start - earlier.end < LARGEST_ALIGNMENT;
}

/** Tells the parts that a compiler split off a function from functions in their own right. */
export class ColdParts {
  private readonly verdicts = new Map<number, boolean>();

  constructor(private readonly image: Image) {}

  isPart(extent: Extent): boolean {
    if (extent.kind === "gap") return false;
    let verdict = this.verdicts.get(extent.start);
    if (verdict === undefined) {
      verdict = extent.kind === "frame" ? this.looksSplitOff(extent) : this.ownerName(extent.start) !== null;
      verdict ||= this.image.detourFrom(extent.start) !== null;
      this.verdicts.set(extent.start, verdict);
    }
    return verdict;
  }

  /** The entries of the functions from which an extent may have been split, the likeliest first. */
  possibleOwners(extent: Extent): number[] {
    const { symtab } = this.image;
    const origin = this.image.detourFrom(extent.start);
    if (origin !== null) return [this.image.chart.extentOrGapAt(origin).start];
    const name = this.ownerName(extent.start);
    if (name === null && extent.kind !== "frame") return [];
    const frame = symtab.frameAt(extent.start);
    const preceding = frame && symtab.frameBeside(frame, "before");
    const named = name === null ? [] : symtab.findSymbols(name).map(({ address }) => compact(address));
    return preceding ? [...named, compact(preceding.start)] : named;
  }

  /** The extent whose unwind entry comes next in the table, which is where GCC describes a cold part. */
  companionOf(extent: Extent): Extent | null {
    const { symtab, chart } = this.image;
    const frame = symtab.frameAt(extent.start);
    const following = frame && symtab.frameBeside(frame, "after");
    return following && following.end > following.start ? chart.extentAt(compact(following.start)) : null;
  }

  /** Whether an extent is a part of the function whose entry lies in `home`. */
  belongsTo(extent: Extent, home: Extent): boolean {
    return this.isPart(extent) && this.possibleOwners(extent).some((owner) => holds(home, owner));
  }

  private ownerName(address: number): string | null {
    const name = this.image.chart.symbolsAt(address)[0]?.name;
    return name !== undefined && PART_SUFFIX.test(name) ? name.replace(PART_SUFFIX, "") : null;
  }

  private looksSplitOff(extent: Extent): boolean {
    const { symtab, code } = this.image;
    const frame = symtab.frameAt(extent.start);
    if (!frame || frame.isSignalFrame) return false;
    // No call leads to code that starts with a stack frame already built.
    if (this.image.describedHeightAt(extent.start, frame) !== 0) return true;

    // With no frame to go by, a part is known by being described right after a function that it is tied to.
    const preceding = symtab.frameBeside(frame, "before");
    if (!preceding) return false;
    const hot = new Extent(Number(preceding.start), Number(preceding.end), "frame");
    if (code.rangeAt(hot.start) === null || code.rangeAt(hot.start) !== code.rangeAt(hot.end - 1))
      return false;
    const isNext = follows(extent, hot);
    const jumpsIn = () => this.jumpsBetween(hot, extent);
    const rejoins = this.jumpsBetween(extent, new Extent(hot.start + 1, hot.end, "frame")).length > 0;
    if (rejoins) return !isNext || jumpsIn().some(({ isConditional }) => isConditional);
    return !isNext && jumpsIn().some(({ isConditional, target }) => isConditional || target !== extent.start);
  }

  /** Parts lie in different sections, so only long jumps join them. Looking for their bytes spares most decoding. */
  private jumpsBetween(source: AddressRange, { start, end }: AddressRange): SweptJump[] {
    const { architecture, code, sweeper } = this.image;
    let candidates = 0;
    architecture.search.long(
      code.bytesAt(source.start, source.end - source.start),
      source.start,
      start,
      end,
      () => candidates++,
    );
    return candidates === 0
      ? []
      : sweeper.of(source).jumpsOut.filter(({ target }) => target >= start && target < end);
  }
}
