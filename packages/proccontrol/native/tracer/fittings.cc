#include "fittings.h"

#include <unistd.h>

#include <algorithm>
#include <cinttypes>

#include "reentry.h"
#include "restart.h"
#include "trace.h"

namespace {

struct Move {
  ThreadRef thread;
  // How many calls lie under the state that moves.
  Word depth;
  Word address;
  // From before the edits, since the code that a thread stands at may be all that shows its system call.
  std::optional<arch::Registers> registers{};
};

[[noreturn]] void failToWrite(Word address) {
  char text[64];
  snprintf(text, sizeof text, "the memory at 0x%" PRIx64 " cannot be written", address);
  fail(EFAULT, text);
}

std::vector<Edit> readEdits(Reader& request) {
  std::vector<Edit> edits;
  for (Word count = request.word(); count > 0; count--) edits.push_back({request.word(), request.bytes()});
  return edits;
}

// Gives the edits that undo these.
std::vector<Edit> applyEdits(const Memory& memory, const std::vector<Edit>& edits) {
  std::vector<Edit> undo;
  for (auto& [address, bytes] : edits) {
    Bytes old(bytes.size());
    bool isRead = memory.read(address, old.data(), old.size());
    if (isRead) undo.push_back({address, std::move(old)});
    if (isRead && memory.write(address, bytes)) continue;
    for (auto edit = undo.rbegin(); edit != undo.rend(); ++edit) memory.write(edit->address, edit->bytes);
    failToWrite(address);
  }
  return undo;
}

void applyMove(Move& move) {
  Thread& thread = *move.thread;
  if (move.depth < thread.calls.size()) return setResumeAddress(thread.calls[move.depth].registers, move.address);
  if (!move.registers) return;
  setResumeAddress(*move.registers, move.address);
  writeRegisters(thread, *move.registers);
}

void setGate(const Process& process, Word address, uint32_t value) {
  process.memory.write(address, &value, sizeof value);
}

void undoTrap(const Process& process, Word address, const Trap& trap) {
  // The library that it was in may have gone, unseen by the client.
  Bytes present(arch::trapInstruction.size());
  if (!process.memory.read(address, present.data(), present.size()) || present != arch::trapInstruction) return;
  for (auto& edit : trap.undo) process.memory.write(edit.address, edit.bytes);
}

void restoreTrapSignal(Thread& thread) {
  if (thread.blocksTrapSignal) setBlockedSignals(thread.tid, blockedSignals(thread.tid) | signalBit(SIGTRAP));
  thread.blocksTrapSignal = false;
}

template <typename Container>
void eraseRange(Container& container, Range range) {
  container.erase(container.lower_bound(range.start), container.lower_bound(range.end));
}

}  // namespace

void commit(Process& process, Reader& request) {
  if (!process.pauses) fail(EBUSY, "it is not paused");
  std::vector<Edit> edits = readEdits(request);
  std::vector<Move> moves;
  for (Word count = request.word(); count > 0; count--) {
    Move move{findThread(request.word()), request.word(), request.word()};
    if (!move.thread || move.thread->process.get() != &process) continue;
    if (!arch::getRegisters(move.thread->tid, move.registers.emplace())) move.registers.reset();
    moves.push_back(move);
  }
  std::vector<Word> removed = request.words();
  std::vector<std::pair<Word, Trap>> added;
  for (Word count = request.word(); count > 0; count--) {
    Word address = request.word();
    added.emplace_back(address, Trap{request.word(), readEdits(request)});
  }

  applyEdits(process.memory, edits);
  for (Move& move : moves) applyMove(move);
  for (Word address : removed) process.fittings.traps.erase(address);
  for (auto& [address, trap] : added) process.fittings.traps[address] = std::move(trap);
}

void setBreakpoints(Thread& thread, const std::vector<Word>& addresses) {
  Process& process = *thread.process;
  auto& traps = process.fittings.traps;
  for (auto trap = traps.begin(); trap != traps.end();) {
    if (!trap->second.destination) undoTrap(process, trap->first, trap->second);
    trap = trap->second.destination ? std::next(trap) : traps.erase(trap);
  }
  restoreTrapSignal(thread);

  for (Word address : addresses) {
    if (traps.count(address)) fail(EEXIST, "there is a trap at that address already");
    traps[address] = {0, applyEdits(process.memory, {{address, arch::trapInstruction}})};
  }
  Word blocked = blockedSignals(thread.tid);
  thread.blocksTrapSignal = !addresses.empty() && (blocked & signalBit(SIGTRAP));
  if (thread.blocksTrapSignal) setBlockedSignals(thread.tid, blocked & ~signalBit(SIGTRAP));
}

void openGate(Process& process, Word address) {
  process.fittings.gates.insert(address);
  setGate(process, address, 1);
}

void forgetRange(Process& process, Range range) {
  Fittings& fittings = process.fittings;
  eraseRange(fittings.traps, range);
  eraseRange(fittings.gates, range);
  eraseRange(fittings.kept, range);
  if (fittings.indexTable >= range.start && fittings.indexTable < range.end) fittings.indexTable = 0;
}

void removeFittings(Process& process) {
  for (auto& [address, trap] : process.fittings.traps) undoTrap(process, address, trap);
  for (auto& [tid, thread] : process.threads) restoreTrapSignal(*thread);
  for (Word gate : process.fittings.gates) setGate(process, gate, 0);
  process.fittings = Fittings();
}

Writer copyKeptMemory(const Process& process) {
  Writer out;
  out.word(process.fittings.kept.size());
  for (auto [start, end] : process.fittings.kept) out.word(start).word(end);
  const Bytes zeros(getpagesize());
  Bytes page(zeros.size());
  for (auto [start, end] : process.fittings.kept) {
    for (Word address = start; address < end; address += page.size()) {
      size_t size = std::min<Word>(page.size(), end - address);
      if (!process.memory.read(address, page.data(), size)) break;
      if (memcmp(page.data(), zeros.data(), size) != 0) out.word(address).bytes(page.data(), size);
    }
  }
  return out;
}
