// Conversions between NumPy arrays and the kernels' spans and vectors.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/graph.hpp"
#include "core/require.hpp"
#include "core/simd.hpp"
#include "core/stop_token.hpp"
#include "equilibrium/entry.hpp"

namespace railcore::bridge {

namespace py = pybind11;

void bind_equilibrium(py::module_& module);
// Files are compiled together, so each has a namespace that keeps its names from the others.
namespace for_estimation {
void bind(py::module_& module);
}
namespace for_operations {
void bind(py::module_& module);
}
namespace for_optimize {
void bind(py::module_& module);
}
namespace for_planning {
void bind(const py::module_& module);
}
namespace for_simulation {
void bind(py::module_& module);
}
namespace for_stopping {
void bind(py::module_& module);
}
namespace for_timetabling {
void bind(py::module_& module);
}

template <class T = std::int32_t>
T field(const py::handle& row, const char* name) {
  return row.attr(name).cast<T>();
}

inline InstructionSet usable(InstructionSet asked) {
  return std::min(asked, widest_instruction_set());
}

// Views the array that `columns` holds under `name`. Nothing is converted: a silent cast could
// turn a wrong index into a valid one. The caller keeps `columns` alive and unchanged.
template <class T>
std::span<const T> column(const py::object& columns, const char* name) {
  const py::object value = columns.attr(name);
  using Array = py::array_t<T, py::array::c_style>;
  if (!py::isinstance<Array>(value) || value.cast<py::array>().ndim() != 1) {
    throw py::value_error(std::string(name) + " must be a contiguous one-dimensional array of " +
                          py::str(py::dtype::of<T>()).cast<std::string>());
  }
  const auto array = value.cast<Array>();
  return {array.data(), static_cast<std::size_t>(array.size())};
}

// Columns of whole numbers, all of one length.
template <class... Names>
auto columns(const py::object& table, Names... names) {
  const std::array found{column<std::int32_t>(table, names)...};
  for (const auto& own : found) require_size(own, found[0].size(), "a column");
  return found;
}

inline Graph read_graph(const py::object& network) {
  return {network.attr("nodes").cast<std::int32_t>(), column<std::int32_t>(network, "tail"),
          column<std::int32_t>(network, "head")};
}

inline equilibrium::Entrances read_entrances(const py::object& entrances) {
  return {.first = column<std::int64_t>(entrances, "first"),
          .time = column<std::int32_t>(entrances, "time"),
          .node = column<std::int32_t>(entrances, "node")};
}

// Hands the memory of a vector or Table over to NumPy.
template <class Values>
auto to_array(Values values) {
  auto owned = std::make_unique<Values>(std::move(values));
  const py::capsule owner(owned.get(), [](void* held) { delete static_cast<Values*>(held); });
  Values* held = owned.release();
  using Value = std::remove_pointer_t<decltype(held->data())>;
  return py::array_t<Value>(static_cast<py::ssize_t>(held->size()), held->data(), owner);
}

// Runs Python code on behalf of a kernel. Returns whether Ctrl-C cut it short.
template <class Call>
bool interrupted_during(Call call) {
  const py::gil_scoped_acquire gil;
  try {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    call();
  } catch (py::error_already_set& error) {
    if (error.matches(PyExc_KeyboardInterrupt)) return true;
    throw;
  }
  return false;
}

inline StopToken stop_on_ctrl_c(double limit_seconds) {
  return StopToken(limit_seconds, [] { return interrupted_during([] {}); });
}

// Why a search was cut short, or None.
inline py::object early_stop(const StopToken& stop) {
  return stop.reason() == StopReason::kRunning ? py::none() : py::cast(stop.reason());
}

}  // namespace railcore::bridge
