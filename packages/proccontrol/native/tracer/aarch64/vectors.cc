#include "vectors.h"

#include <elf.h>

#include <cerrno>

#include "../arch.h"

namespace arch {
namespace {

// Most of these are newer than the headers that this has to compile with.
enum Note { kSve = 0x405, kStreamingSve = 0x40b, kMatrix = 0x40c, kLookupTable = 0x40d, kFloatMode = 0x40e };

// The sets whose size depends on the vector length start with this.
struct Header {
  uint32_t size, maxSize;
  uint16_t vectorLength, maxVectorLength, flags, reserved;
};

// Without this flag, the thread has nothing in the set beyond the 128-bit registers.
constexpr uint16_t kHasWholeVectors = 1;
constexpr size_t kLookupTableSize = 64;

// All zeros if the processor has no such set.
Header headerOf(pid_t tid, Note note) {
  Header header{};
  getRegisterSet(tid, note, &header, sizeof header);
  return header;
}

RegisterSet saveScalable(pid_t tid, Note note, const Header& header) {
  return saveRegisterSet(tid, note, (header.size + 15) & ~15u);
}

RegisterSet saveVectors(pid_t tid) {
  for (Note note : {kStreamingSve, kSve}) {
    Header header = headerOf(tid, note);
    if (header.flags & kHasWholeVectors) return saveScalable(tid, note, header);
  }
  return saveRegisterSet(tid, NT_PRFPREG, sizeof(user_fpsimd_struct));
}

}  // namespace

std::vector<RegisterSet> getExtendedState(pid_t tid, const Registers&) {
  std::vector<RegisterSet> sets = {saveVectors(tid), saveRegisterSet(tid, kFloatMode, sizeof(Word))};
  Header matrix = headerOf(tid, kMatrix);
  if (matrix.size > 0) sets.push_back(saveScalable(tid, kMatrix, matrix));
  // Writing the table would turn the matrix on.
  if (matrix.size > sizeof matrix) sets.push_back(saveRegisterSet(tid, kLookupTable, kLookupTableSize));
  return sets;
}

void leaveStreamingMode(pid_t tid) {
  if (!(headerOf(tid, kStreamingSve).flags & kHasWholeVectors)) return;
  struct {
    Header header;
    user_fpsimd_struct registers;
  } plain{headerOf(tid, kSve), {}};
  plain.header.flags &= ~kHasWholeVectors;
  getRegisterSet(tid, NT_PRFPREG, &plain.registers, sizeof plain.registers);
  if (!setRegisterSet(tid, kSve, &plain, sizeof plain)) {
    fail(EBUSY, "the thread is in streaming mode, and this kernel cannot take it out");
  }
}

}  // namespace arch
