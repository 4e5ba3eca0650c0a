// A priority queue of nodes whose keys can fall.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "core/graph.hpp"

namespace railcore {

// Four children per entry, and an infinite key in every unused place: the least child is then
// found without branches, which is where a binary heap spends its time.
class NodeHeap {
 public:
  explicit NodeHeap(std::int32_t node_count)
      : keys_(node_count + 4, kUnused), nodes_(node_count), place_(node_count, -1) {}

  bool empty() const { return size_ == 0; }

  void push_or_lower(Node node, double key) {
    std::int32_t place = place_[node] >= 0 ? place_[node] : size_++;
    while (place > 0) {
      const std::int32_t parent = (place - 1) / 4;
      if (keys_[parent] <= key) break;
      put(place, nodes_[parent], keys_[parent]);
      place = parent;
    }
    put(place, node, key);
  }

  Node pop() {
    const Node least = nodes_[0];
    --size_;
    const Node last = nodes_[size_];
    const double key = keys_[size_];
    keys_[size_] = kUnused;
    if (size_ > 0) sink_from_top(last, key);
    place_[least] = -1;
    return least;
  }

 private:
  static constexpr double kUnused = std::numeric_limits<double>::infinity();

  void put(std::int32_t place, Node node, double key) {
    keys_[place] = key;
    nodes_[place] = node;
    place_[node] = place;
  }

  void sink_from_top(Node node, double key) {
    std::int32_t place = 0;
    for (std::int32_t first = 1; first < size_; first = (4 * place) + 1) {
      const std::int32_t left = first + static_cast<int>(keys_[first + 1] < keys_[first]);
      const std::int32_t right = first + 2 + static_cast<int>(keys_[first + 3] < keys_[first + 2]);
      const std::int32_t child =
          left + ((right - left) * static_cast<int>(keys_[right] < keys_[left]));
      if (key <= keys_[child]) break;
      put(place, nodes_[child], keys_[child]);
      place = child;
    }
    put(place, node, key);
  }

  std::vector<double> keys_;
  std::vector<Node> nodes_;
  Table<Node, std::int32_t> place_;
  std::int32_t size_ = 0;
};

}  // namespace railcore
