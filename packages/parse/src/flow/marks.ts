import { compact } from "../image/addresses.js";

const PAGE_SIZE = 512;
const KEPT_PAGES = 512;
const NOWHERE = -(1 << 29);

/** A number for each address, zero until it is set. It is sparse, and is cleared to be used again. */
export class Marks {
  private readonly pages = new Map<number, Int32Array>();
  private readonly spare: Int32Array[] = [];
  private page: Int32Array = new Int32Array(0);
  private pageStart = NOWHERE;

  get(address: number): number {
    let offset = address - this.pageStart;
    if (offset < 0 || offset >= PAGE_SIZE) offset = this.turnTo(address);
    return this.page[offset];
  }

  set(address: number, value: number): void {
    let offset = address - this.pageStart;
    if (offset < 0 || offset >= PAGE_SIZE) offset = this.turnTo(address);
    this.page[offset] = value;
  }

  clear(): void {
    for (const page of this.pages.values()) if (this.spare.length < KEPT_PAGES) this.spare.push(page.fill(0));
    this.pages.clear();
    this.pageStart = NOWHERE;
  }

  private turnTo(address: number): number {
    const start = compact(Math.floor(address / PAGE_SIZE) * PAGE_SIZE);
    let page = this.pages.get(start);
    if (!page) this.pages.set(start, (page = this.spare.pop() ?? new Int32Array(PAGE_SIZE)));
    this.page = page;
    this.pageStart = start;
    return address - start;
  }
}
