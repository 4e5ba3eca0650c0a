#include "core/instruction_set.hpp"

#ifdef RAILCORE_HAS_AVX
#include <cpuid.h>
#endif

namespace railcore {
namespace {

#ifdef RAILCORE_HAS_AVX
// Bits of XCR0, which tells the registers that the operating system saves when it switches threads.
constexpr unsigned kAvxRegisters = 0x06;
constexpr unsigned kAvx512Registers = 0xe6;

bool system_saves(unsigned registers) {
  unsigned saved = 0;  // NOLINT(misc-const-correctness): the instruction writes it
  __asm__ volatile("xgetbv" : "=a"(saved) : "c"(0) : "edx");
  return (saved & registers) == registers;
}

// __builtin_cpu_supports would need a runtime library that clang-cl does not link.
InstructionSet ask_processor() {
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || (c & bit_OSXSAVE) == 0 || (c & bit_AVX) == 0 ||
      !system_saves(kAvxRegisters) || __get_cpuid_count(7, 0, &a, &b, &c, &d) == 0 ||
      (b & bit_AVX2) == 0) {
    return InstructionSet::kBaseline;
  }
  const bool widest = (b & bit_AVX512F) != 0 && system_saves(kAvx512Registers);
  return widest ? InstructionSet::kAvx512 : InstructionSet::kAvx2;
}
#else
InstructionSet ask_processor() { return InstructionSet::kBaseline; }
#endif

}  // namespace

InstructionSet widest_instruction_set() {
  static const InstructionSet widest = ask_processor();  // asking is slow in a virtual machine
  return widest;
}

}  // namespace railcore
