// The choice of instruction set at run time.
#pragma once

#include <cstdint>

// On Windows, GCC spills wide vectors with aligned moves to a stack that it has not aligned (its
// bug 54412). There, as on other processors, every variant of a kernel uses the baseline.
#if defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
#define RAILCORE_HAS_AVX
#define RAILCORE_AVX2 [[gnu::target("avx2")]]
#define RAILCORE_AVX512 [[gnu::target("avx512f")]]
#else
#define RAILCORE_AVX2
#define RAILCORE_AVX512
#endif

namespace railcore {

enum class InstructionSet : std::uint8_t { kBaseline, kAvx2, kAvx512 };

// The widest that the processor, the operating system and this build all support.
InstructionSet widest_instruction_set();

}  // namespace railcore
