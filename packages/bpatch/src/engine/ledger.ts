import type { Range } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { keyOf } from "./installation.js";
import type { Mutation, Target } from "./mutation.js";
import { isInternal } from "./wishes.js";

/** Bytes in a neighbour's code that it leaves free for an island. */
export interface Loan {
  readonly lender: Target;
  /** A link-time address. */
  readonly address: number;
}

/** What is wanted of one function. */
export interface Intent {
  readonly target: Target;
  /** In the order in which they were added. */
  readonly mutations: readonly Mutation[];
  readonly loans: readonly Loan[];
  /** The link-time addresses of the islands that it leaves free for its neighbours. */
  readonly lent: readonly number[];
}

/** An intent and what meeting it relies on. It is replaced whole, never changed. */
export interface Account extends Intent {
  /** Bytes outside the function that are kept for its doors, even while mutations are off. */
  readonly borrowed: readonly Range[];
  /** The entries of the functions that its probes call and take to be unpatched. */
  readonly assumptions: readonly number[];
}

export const emptyAccount = (target: Target): Account => ({
  target,
  mutations: [],
  loans: [],
  lent: [],
  borrowed: [],
  assumptions: [],
});

const countUsers = ({ mutations }: Account) =>
  mutations.reduce((sum, each) => sum + Number(!isInternal(each)), 0);

/** The mutations of an address space, by function. */
export class Ledger {
  private accounts = new Map<number, Account>();
  /** The switches that each mutation was added under. */
  private switches = new Map<Mutation, number>();
  /** The function that has borrowed each byte. */
  private borrowers = new Map<number, number>();
  private assuming = new Set<Account>();
  private userMutations = 0;

  fork(): Ledger {
    const copy = new Ledger();
    copy.accounts = new Map(this.accounts);
    copy.switches = new Map(this.switches);
    copy.borrowers = new Map(this.borrowers);
    copy.userMutations = this.userMutations;
    copy.assuming = new Set(this.assuming);
    return copy;
  }

  of(target: Target): Account | undefined {
    return this.accounts.get(keyOf(target));
  }

  /** Whether it has any mutation that is not one of our own hooks. */
  get hasUserMutations(): boolean {
    return this.userMutations > 0;
  }

  all(): Account[] {
    return [...this.accounts.values()];
  }

  mutations(): Mutation[] {
    return [...this.switches.keys()];
  }

  switchesOf(mutation: Mutation): number | undefined {
    return this.switches.get(mutation);
  }

  borrowerOf(address: number): number | undefined {
    return this.borrowers.get(address);
  }

  /** The functions whose probes take any of these to be unpatched. */
  relyingOn(isChanged: (entry: number) => boolean): Account[] {
    return [...this.assuming].filter(({ assumptions }) => assumptions.some(isChanged));
  }

  /** `switchesOf` is asked about the mutations that are new. */
  record(accounts: readonly Account[], switchesOf: (mutation: Mutation) => number): void {
    for (const account of accounts) this.replace(account, switchesOf);
  }

  forget(object: MappedObject): void {
    for (const { target } of this.all())
      if (target.object === object) this.replace(emptyAccount(target), () => 0);
  }

  private replace(account: Account, switchesOf: (mutation: Mutation) => number): void {
    const key = keyOf(account.target);
    const old = this.accounts.get(key);
    this.userMutations += countUsers(account) - (old ? countUsers(old) : 0);
    if (old) {
      const staying = new Set(account.mutations);
      for (const mutation of old.mutations) if (!staying.has(mutation)) this.switches.delete(mutation);
      for (const { start, end } of old.borrowed)
        for (let at = start; at < end; at++) if (this.borrowers.get(at) === key) this.borrowers.delete(at);
      this.assuming.delete(old);
      this.accounts.delete(key);
    }
    if (account.mutations.length + account.lent.length === 0) return;
    this.accounts.set(key, account);
    for (const mutation of account.mutations)
      if (!old || !this.switches.has(mutation)) this.switches.set(mutation, switchesOf(mutation));
    for (const { start, end } of account.borrowed)
      for (let at = start; at < end; at++) this.borrowers.set(at, key);
    if (account.assumptions.length > 0) this.assuming.add(account);
  }
}
