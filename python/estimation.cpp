#include <cstdint>
#include <memory>

#include "bridge.hpp"
#include "estimation/balance.hpp"
#include "estimation/skims.hpp"

namespace railcore::bridge::for_estimation {
namespace {

using estimation::Skims;
using namespace py::literals;

template <class T>
using Values = py::array_t<T, py::array::c_style>;

template <class T>
std::span<const T> view(const Values<T>& values) {
  return {values.data(), static_cast<std::size_t>(values.size())};
}

std::unique_ptr<Skims> open_skims(const py::object& network, const Values<double>& costs,
                                  const Values<std::int32_t>& sinks, const py::object& starts,
                                  int threads, InstructionSet instructions) {
  Graph graph = read_graph(network);
  const estimation::Starts entries{.first = column<std::int64_t>(starts, "first"),
                                   .node = column<std::int32_t>(starts, "node"),
                                   .share = column<double>(starts, "share")};
  const py::gil_scoped_release released;
  return std::make_unique<Skims>(std::move(graph), view(costs), view(sinks), entries, threads,
                                 usable(instructions));
}

template <class Call>
auto without_gil(Call call) {
  const py::gil_scoped_release released;
  return call();
}

// Binds one of the functions of a table of weights and of factors at its ends.
template <class Function>
auto on_table(Function function) {
  return [function](const py::object& table, const Values<double>& at_origin,
                    const Values<double>& at_destination) {
    const estimation::Weights weights{.stations = field(table, "stations"),
                                      .periods = field(table, "periods"),
                                      .weight = column<float>(table, "weight"),
                                      .lag = column<float>(table, "lag"),
                                      .further_lag = field<float>(table, "further_lag")};
    return to_array(
        without_gil([&] { return function(weights, {view(at_origin), view(at_destination)}); }));
  };
}

}  // namespace

void bind(py::module_& module) {
  const auto bind = [&](const char* name, auto function) {
    module.def(name, on_table(function), "weights"_a, "at_origin"_a.noconvert(),
               "at_destination"_a.noconvert());
  };
  bind("trips_by_cell", &estimation::trips_by_cell);
  bind("trips_leaving", &estimation::trips_leaving);
  bind("trips_arriving", &estimation::trips_arriving);
  py::class_<Skims>(module, "Skims")
      .def(py::init(&open_skims), "network"_a, "costs"_a.noconvert(), "sinks"_a.noconvert(),
           "starts"_a, py::kw_only(), "threads"_a, "instructions"_a)
      .def(
          "sum",
          [](Skims& skims, const Values<double>& at_entry, const Values<double>& on_arc) {
            return to_array(without_gil([&] { return skims.sum(view(at_entry), view(on_arc)); }));
          },
          "at_entry"_a.noconvert(), "on_arc"_a.noconvert())
      .def(
          "flows",
          [](Skims& skims, const Values<float>& trips) {
            return to_array(without_gil([&] { return skims.flows(view(trips)); }));
          },
          "trips"_a.noconvert());
}

}  // namespace railcore::bridge::for_estimation
