#include <pybind11/native_enum.h>

#include "bridge.hpp"
#include "core/simd.hpp"

PYBIND11_MODULE(_core, module) {
  using railcore::InstructionSet;
  using railcore::StopReason;
  namespace py = pybind11;

  module.doc() = "The compiled kernels. Private: use the functions of railcore.";
  py::native_enum<InstructionSet>(module, "InstructionSet", "enum.IntEnum")
      .value("baseline", InstructionSet::kBaseline)
      .value("avx2", InstructionSet::kAvx2)
      .value("avx512", InstructionSet::kAvx512)
      .finalize();
  py::native_enum<StopReason>(module, "StopReason", "enum.Enum")
      .value("gap", StopReason::kGap)
      .value("iteration_limit", StopReason::kIterationLimit)
      .value("time_limit", StopReason::kTimeLimit)
      .value("interrupt", StopReason::kInterrupt)
      .finalize();
  module.def("widest_instruction_set", &railcore::widest_instruction_set);
  railcore::bridge::bind_equilibrium(module);
  railcore::bridge::for_estimation::bind(module);
  railcore::bridge::for_operations::bind(module);
  railcore::bridge::for_optimize::bind(module);
  railcore::bridge::for_planning::bind(module);
  railcore::bridge::for_simulation::bind(module);
  railcore::bridge::for_stopping::bind(module);
  railcore::bridge::for_timetabling::bind(module);
}
