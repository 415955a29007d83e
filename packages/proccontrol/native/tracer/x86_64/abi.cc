#include "../x86/abi.h"

#include <elf.h>

namespace arch {
namespace {

using R = Registers;

long numberInCode(const Registers& registers, const Memory& memory) {
  return numberLoadedBefore(registers.rip - abi64.systemCallInstruction.size(), memory);
}

}  // namespace

const Abi abi64 = {
    8,
    {&R::r15, &R::r14, &R::r13, &R::r12, &R::rbp, &R::rbx, &R::r11, &R::r10, &R::r9, &R::r8, &R::rax, &R::rcx,
     &R::rdx, &R::rsi, &R::rdi, &R::orig_rax, &R::rip, &R::cs, &R::eflags, &R::rsp, &R::ss, &R::fs_base,
     &R::gs_base, &R::ds, &R::es, &R::fs, &R::gs},
    &R::fs_base,
    NT_PRFPREG,
    128,
    {&R::rdi, &R::rsi, &R::rdx, &R::rcx, &R::r8, &R::r9},
    {&R::rdi, &R::rsi, &R::rdx, &R::r10, &R::r8, &R::r9},
    {0x0f, 0x05},
    nativeSystemCalls,
    numberInCode,
};

}  // namespace arch
