import type { LineHeader } from "./header.js";

/** A row as the table gives it. */
export interface RawRow {
  readonly start: number;
  end: number;
  readonly file: number;
  readonly line: number;
  readonly column: number;
  readonly isStatement: boolean;
  readonly endsPrologue: boolean;
}

// prettier-ignore
const Op = {
  extended: 0, copy: 1, advancePc: 2, advanceLine: 3, setFile: 4, setColumn: 5, negateStatement: 6, constAddPc: 8,
  fixedAdvancePc: 9, setPrologueEnd: 10,
};
const Extended = { endSequence: 1, setAddress: 2 };

/** Runs a line program, and gives its sequences: runs of rows in order of address. */
export function runLineProgram(header: LineHeader): RawRow[][] {
  const { instructionLength, lineBase, lineRange, operandCounts } = header;
  const reader = header.program.fork();
  const opcodeBase = operandCounts.length + 1;
  const initial = () => ({
    start: 0,
    end: 0,
    file: 1,
    line: 1,
    column: 0,
    isStatement: header.startsAsStatement,
    endsPrologue: false,
  });
  const sequences: RawRow[][] = [];
  let [state, rows]: [ReturnType<typeof initial>, RawRow[]] = [initial(), []];

  const closeRow = () => {
    const last = rows.at(-1);
    if (last) last.end = Math.max(last.start, state.start);
  };
  const addRow = () => {
    closeRow();
    rows.push({ ...state });
    state.endsPrologue = false;
  };
  const advanceFor = (opcode: number) =>
    (state.start += instructionLength * Math.floor((opcode - opcodeBase) / lineRange));

  while (!reader.atEnd) {
    const opcode = reader.u8();
    if (opcode >= opcodeBase) {
      advanceFor(opcode);
      state.line += lineBase + ((opcode - opcodeBase) % lineRange);
      addRow();
    } else if (opcode === Op.extended) {
      const operands = reader.take(reader.uleb());
      const extended = operands.atEnd ? 0 : operands.u8();
      if (extended === Extended.setAddress) state.start = operands.unsigned(operands.remaining);
      if (extended !== Extended.endSequence) continue;
      closeRow();
      if (rows.length > 0) sequences.push(rows);
      [state, rows] = [initial(), []];
    } else if (opcode === Op.copy) addRow();
    else if (opcode === Op.advancePc) state.start += instructionLength * reader.uleb();
    else if (opcode === Op.advanceLine) state.line += reader.sleb();
    else if (opcode === Op.setFile) state.file = reader.uleb();
    else if (opcode === Op.setColumn) state.column = reader.uleb();
    else if (opcode === Op.negateStatement) state.isStatement = !state.isStatement;
    else if (opcode === Op.constAddPc) advanceFor(255);
    else if (opcode === Op.fixedAdvancePc) state.start += reader.u16();
    else if (opcode === Op.setPrologueEnd) state.endsPrologue = true;
    else for (let left = operandCounts[opcode - 1]; left > 0; left--) reader.skipLeb();
  }
  return sequences;
}
