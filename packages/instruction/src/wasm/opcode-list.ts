/** What follows an opcode. */
export type Immediates =
  | "none"
  | "block-type"
  /** A block type, and a vector of catch clauses. */
  | "catches"
  | "label"
  /** A vector of labels, and the default one. */
  | "labels"
  | "function"
  | "local"
  | "global"
  /** That of a table, a tag or a segment. */
  | "index"
  | "two-indexes"
  /** The index of a memory, which has to be 0. */
  | "memory"
  | "two-memories"
  | "segment-and-memory"
  /** An alignment and an offset. */
  | "access"
  | "access-and-lane"
  | "lane"
  | "value-types"
  | "heap-type"
  | "i32"
  | "i64"
  | "f32"
  | "f64"
  | "v128";

/** Opcodes with consecutive numbers and the same immediates. `{a,b}` expands as in a shell, and `-` is a gap. */
export type Run = readonly [first: number, immediates: Immediates, names: string];

const SIGNS = "_{s,u}";
const ORDERED = `{eq,ne,lt${SIGNS},gt${SIGNS},le${SIGNS},ge${SIGNS}}`;
const COMPARED = "{eq,ne,lt,gt,le,ge}";
const INTEGER = `{clz,ctz,popcnt,add,sub,mul,div${SIGNS},rem${SIGNS},and,or,xor,shl,shr${SIGNS},rotl,rotr}`;
const FLOAT = "{abs,neg,ceil,floor,trunc,nearest,sqrt,add,sub,mul,div,min,max,copysign}";

const plain: readonly Run[] = [
  [0x00, "none", "unreachable nop"],
  [0x02, "block-type", "block loop if"],
  [0x05, "none", "else"],
  [0x06, "block-type", "try"],
  [0x07, "index", "catch throw"],
  [0x09, "label", "rethrow"],
  [0x0a, "none", "throw_ref end"],
  [0x0c, "label", "br br_if"],
  [0x0e, "labels", "br_table"],
  [0x0f, "none", "return"],
  [0x10, "function", "call - return_call"],
  [0x11, "two-indexes", "call_indirect - return_call_indirect"],
  [0x18, "label", "delegate"],
  [0x19, "none", "catch_all drop select"],
  [0x1c, "value-types", "select"],
  [0x1f, "catches", "try_table"],
  [0x20, "local", "local.{get,set,tee}"],
  [0x23, "global", "global.{get,set}"],
  [0x25, "index", "table.{get,set}"],
  [0x28, "access", `{i32,i64,f32,f64}.load i32.load{8,16}${SIGNS} i64.load{8,16,32}${SIGNS}`],
  [0x36, "access", "{i32,i64,f32,f64}.store i32.store{8,16} i64.store{8,16,32}"],
  [0x3f, "memory", "memory.{size,grow}"],
  [0x41, "i32", "i32.const"],
  [0x42, "i64", "i64.const"],
  [0x43, "f32", "f32.const"],
  [0x44, "f64", "f64.const"],
  [0x45, "none", `{i32,i64}.{eqz,${ORDERED}} {f32,f64}.${COMPARED} {i32,i64}.${INTEGER} {f32,f64}.${FLOAT}`],
  [0xa7, "none", `i32.{wrap_i64,trunc_{f32,f64}${SIGNS}} i64.{extend_i32,trunc_{f32,f64}}${SIGNS}`],
  [0xb2, "none", `f32.{convert_{i32,i64}${SIGNS},demote_f64} f64.{convert_{i32,i64}${SIGNS},promote_f32}`],
  [0xbc, "none", "i32.reinterpret_f32 i64.reinterpret_f64 f32.reinterpret_i32 f64.reinterpret_i64"],
  [0xc0, "none", "i32.extend{8,16}_s i64.extend{8,16,32}_s"],
  [0xd0, "heap-type", "ref.null"],
  [0xd1, "none", "ref.is_null"],
  [0xd2, "function", "ref.func"],
];

const bulk: readonly Run[] = [
  [0, "none", `{i32,i64}.trunc_sat_{f32,f64}${SIGNS}`],
  [8, "segment-and-memory", "memory.init"],
  [9, "index", "data.drop - - - elem.drop - table.{grow,size,fill}"],
  [10, "two-memories", "memory.copy"],
  [11, "memory", "memory.fill"],
  [12, "two-indexes", "table.init - table.copy"],
];

const SHIFTS = `shl,shr${SIGNS}`;
const SATURATING = `add,add_sat${SIGNS},sub,sub_sat${SIGNS}`;
const halves = (operation: string, source: string) => `${operation}_{low,high}_${source}`;
const widening = (operation: string, source: string) =>
  `${halves(operation, source)}_s,${halves(operation, source)}_u`;

const vector: readonly Run[] = [
  [0, "access", `v128.{load,load{8x8,16x4,32x2}${SIGNS},load{8,16,32,64}_splat,store}`],
  [12, "v128", "v128.const i8x16.shuffle"],
  [14, "none", "i8x16.swizzle {i8x16,i16x8,i32x4,i64x2,f32x4,f64x2}.splat"],
  [
    21,
    "lane",
    `{i8x16,i16x8}.{extract_lane${SIGNS},replace_lane} {i32x4,i64x2,f32x4,f64x2}.{extract,replace}_lane`,
  ],
  [35, "none", `{i8x16,i16x8,i32x4}.${ORDERED} {f32x4,f64x2}.${COMPARED}`],
  [77, "none", "v128.{not,and,andnot,or,xor,bitselect,any_true}"],
  [84, "access-and-lane", "v128.{load,store}{8,16,32,64}_lane"],
  [92, "access", "v128.load{32,64}_zero"],
  [94, "none", "f32x4.demote_f64x2_zero f64x2.promote_low_f32x4"],
  [
    96,
    "none",
    `i8x16.{abs,neg,popcnt,all_true,bitmask,narrow_i16x8${SIGNS}} f32x4.{ceil,floor,trunc,nearest}`,
  ],
  [107, "none", `i8x16.{${SHIFTS},${SATURATING}} f64x2.{ceil,floor} i8x16.{min,max}${SIGNS} f64x2.trunc`],
  [123, "none", `i8x16.avgr_u i16x8.extadd_pairwise_i8x16${SIGNS} i32x4.extadd_pairwise_i16x8${SIGNS}`],
  [128, "none", `i16x8.{abs,neg,q15mulr_sat_s,all_true,bitmask,narrow_i32x4${SIGNS}}`],
  [135, "none", `i16x8.{${widening("extend", "i8x16")},${SHIFTS},${SATURATING}} f64x2.nearest`],
  [149, "none", `i16x8.{mul,{min,max}${SIGNS}} - i16x8.{avgr_u,${widening("extmul", "i8x16")}}`],
  [160, "none", `i32x4.{abs,neg} - i32x4.{all_true,bitmask} - - i32x4.{${widening("extend", "i16x8")}}`],
  [171, "none", `i32x4.{${SHIFTS},add} - - i32x4.sub - - - i32x4.{mul,{min,max}${SIGNS},dot_i16x8_s}`],
  [188, "none", `i32x4.{${widening("extmul", "i16x8")}} i64x2.{abs,neg} - i64x2.{all_true,bitmask}`],
  [199, "none", `i64x2.{${widening("extend", "i32x4")},${SHIFTS},add} - - i64x2.sub`],
  [213, "none", `i64x2.{mul,eq,ne,{lt,gt,le,ge}_s,${widening("extmul", "i32x4")}}`],
  [224, "none", "f32x4.{abs,neg} - f32x4.{sqrt,add,sub,mul,div,min,max,pmin,pmax}"],
  [236, "none", "f64x2.{abs,neg} - f64x2.{sqrt,add,sub,mul,div,min,max,pmin,pmax}"],
  [248, "none", `i32x4.trunc_sat_f32x4${SIGNS} f32x4.convert_i32x4${SIGNS}`],
  [252, "none", `i32x4.trunc_sat_f64x2${SIGNS}_zero f64x2.convert_low_i32x4${SIGNS}`],
];

const modifying = (name: string) =>
  `{i32,i64}.atomic.rmw.${name} {i32.atomic.rmw{8,16},i64.atomic.rmw{8,16,32}}.${name}_u`;

const atomic: readonly Run[] = [
  [0, "access", "memory.atomic.{notify,wait32,wait64}"],
  [3, "lane", "atomic.fence"],
  [16, "access", "{i32,i64}.atomic.load i32.atomic.load{8,16}_u i64.atomic.load{8,16,32}_u"],
  [23, "access", "{i32,i64}.atomic.store i32.atomic.store{8,16} i64.atomic.store{8,16,32}"],
  [30, "access", ["add", "sub", "and", "or", "xor", "xchg", "cmpxchg"].map(modifying).join(" ")],
];

/** By the byte that comes before the opcode's number, or 0 where there is none. */
export const runsByPrefix: Readonly<Record<number, readonly Run[]>> = {
  0: plain,
  0xfc: bulk,
  0xfd: vector,
  0xfe: atomic,
};

/** The extension that an opcode which is not in the list belongs to, if it is known. */
export function extensionOf(prefix: number, code: number): string | null {
  if (prefix === 0xfd) return code >= 0x100 && code <= 0x113 ? "relaxed SIMD" : null;
  if (prefix === 0xfc) return code >= 19 && code <= 22 ? "wide arithmetic" : null;
  if (prefix !== 0) return null;
  if (code === 0xfb || code === 0xd3) return "garbage collection";
  if (code >= 0xe0 && code <= 0xe6) return "stack switching";
  return [0x14, 0x15, 0xd4, 0xd5, 0xd6].includes(code) ? "typed references" : null;
}
