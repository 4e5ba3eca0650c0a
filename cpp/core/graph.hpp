// A directed graph as flat arrays.
#pragma once

#include <cstdint>
#include <span>

#include "core/index.hpp"

namespace railcore {

enum class Node : std::int32_t {};
enum class Arc : std::int32_t {};

// Arcs are sorted by tail and otherwise keep the caller's order. An acyclic graph is renumbered so
// that every arc leads to a higher node; numbers that already do so are kept.
class Graph {
 public:
  struct InArc {
    Node tail;
    Arc arc;
  };

  Graph(std::int32_t node_count, std::span<const std::int32_t> tails,
        std::span<const std::int32_t> heads);

  std::int32_t node_count() const { return node_of_input_.size(); }
  std::int32_t arc_count() const { return head_.size(); }
  Range<Node> nodes() const { return {0, node_count()}; }
  Range<Arc> arcs() const { return {0, arc_count()}; }
  bool acyclic() const { return acyclic_; }

  Node tail(Arc arc) const { return tail_[arc]; }
  Node head(Arc arc) const { return head_[arc]; }
  Range<Arc> out(Node node) const { return {first_out_[node], first_out_[Node{raw(node) + 1}]}; }
  std::span<const InArc> in(Node node) const {
    return {in_.data() + first_in_[node], in_.data() + first_in_[Node{raw(node) + 1}]};
  }

  Node node_of_input(std::int32_t input) const { return node_of_input_[Node{input}]; }
  Arc arc_of_input(std::int32_t input) const { return arc_of_input_[Arc{input}]; }
  std::int32_t input_of(Arc arc) const { return input_of_arc_[arc]; }

 private:
  void index_arcs(std::span<const std::int32_t> tails, std::span<const std::int32_t> heads);
  bool renumber_if_acyclic();

  bool acyclic_ = false;
  Table<Node, Node> node_of_input_;
  Table<Arc, Arc> arc_of_input_;
  Table<Arc, std::int32_t> input_of_arc_;
  Table<Node, std::int32_t> first_out_;
  Table<Node, std::int32_t> first_in_;
  Table<Arc, Node> tail_;
  Table<Arc, Node> head_;
  Table<Arc, InArc> in_;
};

}  // namespace railcore
