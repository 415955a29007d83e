import { builtinNamed } from "@bpatch/symtab";
import { BPatch_type } from "../types/type.js";
import type { Expression, Statement, TypeName } from "./syntax.js";
import { SourceError, type Token } from "./tokens.js";

const MAX_NESTING = 200;
const ASSIGNMENT = 2;
const CHOICE = 3;

/** C's binary operators, from the loosest. */
// prettier-ignore
const levels = [
  [], [","], ["=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="], ["?"], ["||"], ["&&"], ["|"], ["^"], ["&"],
  ["==", "!="], ["<", "<=", ">", ">="], ["<<", ">>"], ["+", "-"], ["*", "/", "%"],
];
const PREFIXES = ["-", "+", "!", "~", "*", "&", "++", "--"];
const TYPE_WORDS = ["struct", "union", "enum", "class", "const", "volatile"];
const UNSUPPORTED = ["do", "switch", "goto", "return"];

const isTypeWord = (token: Token) =>
  token.kind === "value"
    ? token.value instanceof BPatch_type
    : token.kind === "name" && (TYPE_WORDS.includes(token.text) || builtinNamed(token.text) !== undefined);

/** Reads statements. It knows no program, so it tells a type from a variable by C's own words and by shape. */
export class Parser {
  private index = 0;
  private depth = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  program(): Statement {
    const at = this.next;
    const items: Statement[] = [];
    while (this.next.kind !== "end") items.push(this.statement());
    return { kind: "block", at, items };
  }

  private get next(): Token {
    return this.peek(0);
  }

  private peek(distance: number): Token {
    return this.tokens[Math.min(this.index + distance, this.tokens.length - 1)];
  }

  private accept(text: string): boolean {
    if (this.next.text !== text) return false;
    this.index++;
    return true;
  }

  private expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(`'${text}'`);
  }

  private unexpected(wanted: string): SourceError {
    const { next } = this;
    return new SourceError(
      next,
      `expected ${wanted}, not ${next.kind === "end" ? next.text : `'${next.text}'`}`,
    );
  }

  private nested<T>(read: () => T): T {
    if (++this.depth > MAX_NESTING)
      throw new SourceError(this.next, `this nests more than ${MAX_NESTING} deep`);
    const result = read();
    this.depth--;
    return result;
  }

  private statement(): Statement {
    return this.nested(() => {
      const at = this.next;
      if (UNSUPPORTED.includes(at.text))
        throw new SourceError(at, `${at.text} is not supported`, "unsupported");
      if (this.accept(";")) return { kind: "block", at, items: [] };
      if (this.accept("{")) {
        const items: Statement[] = [];
        while (this.next.kind !== "end" && this.next.text !== "}") items.push(this.statement());
        this.expect("}");
        return { kind: "block", at, items };
      }
      if (this.accept("if")) {
        const [test, then] = [this.parenthesised(), this.statement()];
        return { kind: "if", at, test, then, otherwise: this.accept("else") ? this.statement() : undefined };
      }
      if (this.accept("while"))
        return { kind: "loop", at, test: this.parenthesised(), body: this.statement() };
      if (this.accept("for")) return this.forLoop(at);
      const simple = this.simpleStatement(at);
      // The last statement needs no semicolon, so that an expression can stand alone.
      if (this.next.kind !== "end" && this.next.text !== "}") this.expect(";");
      return simple;
    });
  }

  private simpleStatement(at: Token): Statement {
    if (this.accept("break") || this.accept("continue"))
      return { kind: at.text === "break" ? "break" : "continue", at };
    const isDeclaration = isTypeWord(at) || (at.kind === "name" && this.startsDeclarator());
    if (!isDeclaration) return { kind: "expression", at, expression: this.expression() };
    const { base } = this.typeName(true);
    const items: Statement[] = [];
    do items.push(this.declarator(at, base));
    while (this.accept(","));
    return { kind: "group", at, items };
  }

  /** After a name: another name, or stars, a name and `=`, which no expression can be. */
  private startsDeclarator(): boolean {
    let stars = 0;
    while (this.peek(1 + stars).text === "*") stars++;
    return this.peek(1 + stars).kind === "name" && (stars === 0 || this.peek(2 + stars).text === "=");
  }

  private declarator(start: Token, base: unknown): Statement {
    const stars = this.stars();
    const at = this.next;
    const name = this.name();
    let length: number | undefined;
    if (this.accept("[")) {
      if (!/^[1-9]\d{0,3}$/.test(this.next.text)) throw this.unexpected("a length from 1 to 9999");
      length = Number(this.tokens[this.index++].text);
      this.expect("]");
    }
    const value = this.accept("=") ? this.expression(ASSIGNMENT) : undefined;
    return { kind: "declaration", at, name, value, type: { at: start, base, stars, length } };
  }

  private forLoop(at: Token): Statement {
    this.expect("(");
    const first = this.statement();
    const test = this.next.text === ";" ? undefined : this.expression();
    this.expect(";");
    const step = this.next.text === ")" ? undefined : this.expression();
    this.expect(")");
    return { kind: "block", at, items: [first, { kind: "loop", at, test, step, body: this.statement() }] };
  }

  private parenthesised(): Expression {
    this.expect("(");
    const inner = this.expression();
    this.expect(")");
    return inner;
  }

  private expression(lowest = 1): Expression {
    let left = this.unary();
    for (let count = 0; ; count++) {
      const at = this.next;
      const level = at.kind === "symbol" ? levels.findIndex((operators) => operators.includes(at.text)) : -1;
      if (level < lowest) return left;
      if (count > MAX_NESTING)
        throw new SourceError(at, `an expression may have at most ${MAX_NESTING} operators in a row`);
      this.index++;
      const operand = (from: number) => this.nested(() => this.expression(from));
      if (level === CHOICE) {
        const then = operand(1);
        this.expect(":");
        left = { kind: "choice", at, test: left, then, otherwise: operand(CHOICE) };
      } else {
        left = {
          kind: "binary",
          at,
          operator: at.text,
          left,
          right: operand(level === ASSIGNMENT ? level : level + 1),
        };
      }
    }
  }

  private unary(): Expression {
    const at = this.next;
    const operand = () => this.nested(() => this.unary());
    if (at.text === "sizeof" && this.peek(1).text === "(" && isTypeWord(this.peek(2))) {
      this.index++;
      return { kind: "size", at, type: this.parenthesisedType() };
    }
    if ((PREFIXES.includes(at.text) || at.text === "sizeof") && this.accept(at.text)) {
      return { kind: "prefix", at, operator: at.text, operand: operand() };
    }
    if (this.startsCast()) return { kind: "cast", at, type: this.parenthesisedType(), operand: operand() };
    return this.postfix(this.primary());
  }

  private startsCast(): boolean {
    if (this.next.text !== "(") return false;
    if (isTypeWord(this.peek(1))) return true;
    let stars = 0;
    while (this.peek(2 + stars).text === "*") stars++;
    if (this.peek(1).kind !== "name" || this.peek(2 + stars).text !== ")") return false;
    const after = this.peek(3);
    return (
      stars > 0 ||
      after.text === "(" ||
      (after.kind !== "symbol" && after.kind !== "end" && after.text !== "else")
    );
  }

  private parenthesisedType(): TypeName {
    this.expect("(");
    const type = this.typeName(false);
    this.expect(")");
    return type;
  }

  private typeName(leavesStars: boolean): TypeName {
    const at = this.next;
    const words: string[] = [];
    const needsName = () => words.every((word) => TYPE_WORDS.includes(word));
    if (at.kind === "value") this.index++;
    else while (this.next.kind === "name" && (isTypeWord(this.next) || needsName())) words.push(this.name());
    return {
      at,
      base: at.kind === "value" ? at.value : words.join(" "),
      stars: leavesStars ? 0 : this.stars(),
    };
  }

  private stars(): number {
    let count = 0;
    for (; this.accept("*"); count++) this.accept("const");
    return count;
  }

  private name(): string {
    if (this.next.kind !== "name") throw this.unexpected("a name");
    return this.tokens[this.index++].text;
  }

  private primary(): Expression {
    const token = this.next;
    if (token.text === "(") return this.nested(() => this.parenthesised());
    if (token.kind === "symbol" || token.kind === "end") throw this.unexpected("an expression");
    this.index++;
    return { kind: "token", at: token, token };
  }

  private postfix(start: Expression): Expression {
    for (let [result, count] = [start, 0]; count <= MAX_NESTING; count++) {
      const at = this.next;
      if (this.accept("[")) {
        result = {
          kind: "binary",
          at,
          operator: "[]",
          left: result,
          right: this.nested(() => this.expression()),
        };
        this.expect("]");
      } else if (this.accept("("))
        result = { kind: "call", at: result.at, callee: result, args: this.callArguments() };
      else if (this.accept("."))
        result = { kind: "member", at: this.next, object: result, name: this.name() };
      else if (this.accept("->")) {
        const object: Expression = { kind: "prefix", at, operator: "*", operand: result };
        result = { kind: "member", at: this.next, object, name: this.name() };
      } else if (this.accept("++") || this.accept("--"))
        result = { kind: "postfix", at, operator: at.text, operand: result };
      else return result;
    }
    throw new SourceError(this.next, `this nests more than ${MAX_NESTING} deep`);
  }

  private callArguments(): Expression[] {
    const args: Expression[] = [];
    if (this.accept(")")) return args;
    do args.push(this.nested(() => this.expression(ASSIGNMENT)));
    while (this.accept(","));
    this.expect(")");
    return args;
  }
}
