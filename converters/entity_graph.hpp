// Walks what the entities of a STEP or IGES file refer to.
#pragma once

#include <Interface_EntityIterator.hxx>
#include <Interface_Graph.hxx>
#include <cstdint>
#include <vector>

namespace meso {

class EntityGraph {
 public:
  explicit EntityGraph(const Interface_Graph& graph) : graph_(graph), states_(graph.Size() + 1) {}

  /// Calls `visit` with the number of each entity that `start` leads to, unless an earlier walk has
  /// done so. It gives whether to go on from there. The result is the number of an entity that
  /// leads to itself, which would make the kernel recurse without end, or else 0.
  template <class Visit>
  int walk(int start, const Visit& visit) {
    std::vector<int> waiting{start};
    while (!waiting.empty()) {
      const int number = waiting.back();
      if (number == 0 || states_[number] != State::unseen) {
        states_[number] = State::done;
        waiting.pop_back();
        continue;
      }
      states_[number] = State::open;
      if (!visit(number)) continue;
      for (auto used = graph_.Shareds(graph_.Entity(number)); used.More(); used.Next()) {
        const int next = graph_.EntityNumber(used.Value());
        if (states_[next] == State::open) return next;
        if (states_[next] == State::unseen) waiting.push_back(next);
      }
    }
    return 0;
  }

 private:
  enum class State : std::uint8_t { unseen, open, done };

  const Interface_Graph& graph_;
  std::vector<State> states_;
};

}  // namespace meso
